"""The risk-aware abstraction of a plant: the paper's Algorithm 1."""

from .arena import Arena
from .product import automaton_colors, live_memory
from .relation import HIGH, NORMAL, Watcher, unwatched
from .tabulate import cells_to_bdd
from .transitions import Transitions


def plant_arena(transitions: Transitions, watcher: Watcher = unwatched) -> Arena:
    encoding, labels = transitions.encoding, transitions.labels
    safe_cells = cells_to_bdd(encoding, labels.safe)
    if (automaton := transitions.problem.objective.automaton) is None:
        live = encoding.true
        colors = {color: cells_to_bdd(encoding, cells) for color, cells in labels.colors.items()}
    else:
        live, colors = live_memory(encoding, automaton), automaton_colors(encoding, automaton)

    nor = transitions.relation(NORMAL, watcher)
    high = transitions.relation(HIGH, watcher) if transitions.spiked_axes else nor
    usable = encoding.all_of([transitions.links(), nor.domain, encoding.valid_inputs, encoding.valid_cells])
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
        unenclosed=encoding.count(unenclosed, [*encoding.axes, *encoding.inputs]),
    )
