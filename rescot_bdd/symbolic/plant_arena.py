"""The risk-aware abstraction of a plant: the paper's Algorithm 1."""

from ..automata.held import HeldAutomaton
from ..engines.interface import BDD
from ..labels.cellset import where
from ..problem.uncertainty import HIGH, NORMAL
from .arena import Arena
from .product import automaton_colors, live_memory
from .relation import Relation, Watcher, unwatched
from .tabulate import cells_to_bdd
from .transitions import Transitions


def _relation(
    transitions: Transitions, level: int, watcher: Watcher, safe_cells: BDD, colors: dict[int, BDD]
) -> tuple[Relation, BDD]:
    """And the pairs whose hold hides no colour of a cell."""
    problem, anything = transitions.problem, transitions.encoding.true
    if not problem.has_tubes:
        return transitions.relation(level, watcher), anything
    tubes, waiting = transitions.tubes(level), None
    if isinstance(problem.automaton, HeldAutomaton) and transitions.reading is not None:
        waiting = tubes.waiting(problem.automaton, transitions.reading)
    relation = transitions.relation(level, watcher, tubes.safe(safe_cells), waiting)
    return relation, tubes.hiding_no_color(colors) if problem.automaton is None else anything


def plant_arena(transitions: Transitions, watcher: Watcher = unwatched) -> Arena:
    encoding, labels = transitions.encoding, transitions.labels
    safe_cells = cells_to_bdd(encoding, labels.safe)
    if (automaton := transitions.problem.automaton) is None:
        live = encoding.true
        colors = {color: cells_to_bdd(encoding, cells) for color, cells in labels.colors.items()}
    else:
        live, colors = live_memory(encoding, automaton), automaton_colors(encoding, automaton)

    nor, open_normally = high, open_under_spikes = _relation(transitions, NORMAL, watcher, safe_cells, colors)
    if transitions.spiked_axes:
        high, open_under_spikes = _relation(transitions, HIGH, watcher, safe_cells, colors)
    guards = [cells_to_bdd(encoding, where(*guard)) for guard in transitions.successors.guards()]
    valid = encoding.valid_inputs & encoding.valid_cells
    usable = encoding.all_of([transitions.links(), nor.domain, valid, open_normally, *guards])
    kinds = [d for both in transitions.layout.kind_dimensions.values() for d in both]
    pairs = encoding.engine.exists(usable, encoding.variables(kinds))
    unenclosed = transitions.unenclosed() & safe_cells & encoding.valid_inputs
    return Arena(
        encoding,
        nor,
        high,
        transitions.dist,
        kinds,
        usable=usable,
        safe=safe_cells & live,
        goal=cells_to_bdd(encoding, labels.goal),
        colors=colors,
        reading=encoding.true if transitions.reading is None else transitions.reading,
        transitions=transitions.count(safe_cells & pairs),
        unenclosed=unenclosed,
        endless_allowed=open_under_spikes,
    )
