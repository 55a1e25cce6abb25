"""What a pair must satisfy to be usable at all: the constraints, and that a long hold changes no discrete state."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Indices, Mask
from ..problem.expression import Node, names_in
from .interval import INTERVAL, Interval, as_interval, choose
from .modes import half_open, next_cells
from .plant import Group, Plant
from .spans import Span

Swept = Callable[[Group, Indices, Indices], dict[int, Span]]
# Whether something holds for these cells and inputs, with the continuous states anywhere in a box.
Test = Callable[[Indices, Indices, dict[int, Interval]], Mask]


class Guard(NamedTuple):
    dimensions: Sequence[int]  # the states, then the inputs, then the hold
    test: Callable[[Indices], Array]


def true_ranges(plant: Plant, axis: int, first: Array, last: Array) -> list[Interval]:
    """Intervals that hold the true state when the measured one is in these cells. A periodic one is wrapped."""
    own = plant.problem.axes[axis]
    if not own.periodic:
        return [half_open(plant, axis, np.clip(first, 0, own.size - 1), np.clip(last, 0, own.size - 1))]
    low, high = half_open(plant, axis, first % own.size, first % own.size + last - first)
    inner = Interval(np.maximum(low, own.lower), np.minimum(high, own.upper))
    below = Interval(np.maximum(low + own.period, own.lower), own.upper)
    above = Interval(own.lower, np.minimum(high - own.period, own.upper))
    beyond = [(np.less(low, own.lower), below), (np.greater(high, own.upper), above)]
    return [inner, *(choose(is_beyond, part, inner) for is_beyond, part in beyond if np.any(is_beyond))]


def boxes_of(plant: Plant, ends: dict[int, tuple[Array, Array]]) -> Iterator[dict[int, Interval]]:
    for ranges in itertools.product(*(true_ranges(plant, i, *both) for i, both in ends.items())):
        yield dict(zip(ends, ranges, strict=True))


def _constraint(plant: Plant, tree: Node) -> Test:
    states, inputs = (tuple(sorted(among(names_in(tree)))) for among in (plant.states_among, plant.inputs_among))
    program, group = plant.program([tree]), Group((), (), states, inputs, states)

    def test(cells: Indices, choices: Indices, box: dict[int, Interval]) -> Mask:
        (truth,) = plant.run(program, plant.fixed_values(group, cells, choices), INTERVAL)(box)
        return np.equal(as_interval(truth).low, 1)

    return test


def _modes_stay(plant: Plant, group: Group) -> Test:
    def test(cells: Indices, choices: Indices, box: dict[int, Interval]) -> Mask:
        following = next_cells(plant, group, cells, choices, box)[-1]
        stays = reduce(
            np.logical_and, ((first == cells[i]) & (last == cells[i]) for i, (first, last) in following.items())
        )
        return stays | (np.array(plant.problem.holds)[choices[len(plant.input_names)]] == 1)

    return test


def _guard(
    plant: Plant, groups: Sequence[Group], swept: Swept, states: set[int], inputs: set[int], test: Test
) -> Guard:
    """The test must hold in the cell, and all along the tube of a hold that lasts past one sample."""
    problem, count = plant.problem, len(plant.all)
    moving = sorted(states - set(problem.modes))
    followed = [group for group in groups if set(group.axes) & set(moving)] if problem.has_holds else []
    dimensions = {*states, *(count + j for j in inputs)}.union(*map(plant.dimensions, followed))
    if problem.has_holds:
        dimensions.add(count + len(problem.inputs))

    def holds(indices: Indices) -> Mask:
        choices = {d - count: index for d, index in indices.items() if d >= count}

        def throughout(ends: dict[int, tuple[Array, Array]]) -> Mask:
            return reduce(np.logical_and, map(partial(test, indices, choices), boxes_of(plant, ends)))

        with np.errstate(all="ignore"):
            in_cell = throughout({i: (indices[i], indices[i]) for i in moving})
            if not followed:
                return in_cell
            spans = {i: span for group in followed for i, span in swept(group, indices, choices).items()}
            ends = {i: (indices[i] + spans[i].first, indices[i] + spans[i].first + spans[i].length - 1) for i in moving}
            return in_cell & (throughout(ends) | (np.array(problem.holds)[choices[len(problem.inputs)]] == 1))

    return Guard(sorted(dimensions), lambda indices: np.asarray(holds(indices)))


def guards(plant: Plant, groups: Sequence[Group], swept: Swept) -> list[Guard]:
    found = []
    for tree in plant.problem.terms.constraints:
        states, inputs = plant.states_among(names_in(tree)), plant.inputs_among(names_in(tree))
        found.append(_guard(plant, groups, swept, states, inputs, _constraint(plant, tree)))
    for group in groups:
        if group.is_discrete and plant.problem.has_holds:
            found.append(_guard(plant, groups, swept, set(group.states), set(group.inputs), _modes_stay(plant, group)))
    return found
