"""The risk-aware abstraction of a plant: the paper's Algorithm 1."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from ..flows.boxes import Successors
from ..labels.labelling import Labels
from ..problem.model import Problem
from .arena import Arena
from .encoding import BDD, Encoding
from .graph import count
from .layout import MAX_KINDS, Layout, plan
from .moves import AxisMoves, Encoded, tabulate_moves
from .product import automaton_colors, label_reading, live_memory
from .relation import Factor, Relation
from .tables import Mapper
from .tabulate import cells_to_bdd


def _encode(layout: Layout, moves: AxisMoves, level: int) -> Encoded:
    dimensions = layout.kind_dimensions.get(moves.offsets.axis)
    return moves.by_kind(dimensions[level]) if dimensions and len(moves.tags) <= MAX_KINDS else moves.by_input()


def _count_transitions(encoding: Encoding, pairs: BDD, counts: Sequence[dict[int, BDD]]) -> int:
    """Splits `pairs` by the volume of their boxes, so that the whole relation is never built."""
    by_volume = {1: pairs}
    for by_count in counts:
        following: dict[int, BDD] = defaultdict(lambda: encoding.false)
        for volume, members in by_volume.items():
            for length, having in by_count.items():
                if (both := members & having) != encoding.false:
                    following[volume * length] |= both
        by_volume = following
    dimensions = [*encoding.axes, *encoding.inputs]
    return sum(volume * count(encoding, members, dimensions) for volume, members in by_volume.items())


def plant_arena(
    problem: Problem,
    labels: Labels,
    mapper: Mapper = map,
    on_chunk: Callable[[], None] = lambda: None,
    on_step: Callable[[], None] = lambda: None,
    max_memory: int | None = None,
) -> Arena:
    successors = Successors(problem)
    layout = plan(successors)
    encoding = Encoding(layout.sizes, layout.order, len(problem.states), len(problem.inputs), max_memory)
    normal_moves, high_moves = tabulate_moves(encoding, successors, mapper, on_chunk)
    safe_cells = cells_to_bdd(encoding, labels.safe)

    if (automaton := problem.objective.automaton) is None:
        reading, live = encoding.true, encoding.true
        colors = {color: cells_to_bdd(encoding, cells) for color, cells in labels.colors.items()}
    else:
        reading, live = (label_reading(encoding, automaton, labels.propositions), live_memory(encoding, automaton))
        colors = automaton_colors(encoding, automaton)

    def relation(axes: dict[int, Encoded]) -> Relation:
        factors = [Factor(block, encoding.all_of(axes[axis].relation for axis in block)) for block in layout.blocks]
        stages = [factors] if automaton is None else [[Factor([encoding.memory], reading)], factors]
        return Relation(encoding, stages, encoding.all_of(axis.on_grid for axis in axes.values()), on_step)

    differing = [axis for axis, moves in high_moves.items() if moves is not normal_moves[axis]]
    normal_axes = {axis: _encode(layout, moves, 0) for axis, moves in normal_moves.items()}
    high_axes = normal_axes | {axis: _encode(layout, high_moves[axis], 1) for axis in differing}
    nor = relation(normal_axes)
    high = relation(high_axes) if differing else nor
    links = (axis.link for axis in (*normal_axes.values(), *high_axes.values()))
    usable = encoding.all_of([*links, nor.domain, encoding.valid_inputs, encoding.valid_cells])
    dist = [Factor([axis], high_moves[axis].relation & ~normal_moves[axis].relation) for axis in differing]

    counts = [moves.by_count() for moves in normal_moves.values()]
    unenclosed = encoding.any_of(by_count.get(0, encoding.false) for by_count in counts)
    return Arena(
        encoding,
        nor,
        high,
        dist,
        usable=usable,
        safe=safe_cells & live,
        goal=cells_to_bdd(encoding, labels.goal),
        colors=colors,
        reading=reading,
        transitions=_count_transitions(encoding, safe_cells & encoding.bdd.exist(encoding.kind_names, usable), counts),
        unenclosed=count(encoding, unenclosed & safe_cells & encoding.valid_inputs, [*encoding.axes, *encoding.inputs]),
    )
