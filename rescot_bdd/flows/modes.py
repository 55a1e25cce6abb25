"""The next values of discrete states, which must all be among the listed ones."""

import itertools
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Indices, Mask, Value
from ..problem.grid import TOLERANCE, AnyAxis
from ..problem.program import Operations
from .interval import INTERVAL, Interval, as_interval, choose, hull
from .plant import Group, Plant

_MAX_CASES = 64
_KEEPS_WHOLE = ("+", "-", "*", "neg", "abs", "min", "max")
_MAKES_WHOLE = ("floor", "sign")


class Case(NamedTuple):
    ends: Interval
    is_whole: Mask  # it takes only whole numbers


# A value lies in one of its cases. An interval would lose the gap in if(c, -1, 1), and in floor(x).
Cases = tuple[Case, ...]


def _as_cases(x: Cases | Value) -> Cases:
    return x if isinstance(x, tuple) else (Case(as_interval(x), np.equal(x, np.round(x))),)


def _merged(cases: Cases) -> Case:
    return reduce(lambda a, b: Case(hull(a.ends, b.ends), a.is_whole & b.is_whole), cases)


def _few(cases: Cases) -> Cases:
    return cases if len(cases) <= _MAX_CASES else (_merged(cases),)


def _rule(op: str) -> Callable[..., Cases]:
    def one(*cases: Case) -> Case:
        ends = INTERVAL[op](*(case.ends for case in cases))
        is_whole: Mask = np.bool_(op in _MAKES_WHOLE)
        if op in _KEEPS_WHOLE:
            is_whole = np.logical_and(cases[0].is_whole, cases[-1].is_whole)
        # Rounding outwards must not blur whole numbers, or they would not compare exactly.
        return Case(choose(is_whole, Interval(np.ceil(ends.low), np.floor(ends.high)), ends), is_whole)

    return lambda *values: _few(tuple(itertools.starmap(one, itertools.product(*map(_as_cases, values)))))


def _if(condition: Cases | Value, a: Cases | Value, b: Cases | Value) -> Cases:
    truth, a, b = _merged(_as_cases(condition)).ends, _as_cases(a), _as_cases(b)

    def unless(is_other: Mask, case: Case, other: Case) -> Case:
        ends = choose(np.isnan(truth.low), truth, choose(is_other, other.ends, case.ends))
        return Case(ends, np.where(is_other, other.is_whole, case.is_whole))

    taken = tuple(unless(np.equal(truth.high, 0), case, b[0]) for case in a)
    return _few(taken + tuple(unless(np.equal(truth.low, 1), case, a[0]) for case in b))


CASES: Operations[Cases] = {op: _rule(op) for op in INTERVAL} | {"if": _if}


def _listed(axis: AnyAxis, case: Case) -> tuple[Array, Array, Mask]:
    """The first and the last cell of a case, and whether all of its values are listed."""
    first, last = axis.index(case.ends.low), axis.index(case.ends.high)
    whole_before = np.cumsum(axis.points == np.round(axis.points))
    has_no_gap = case.is_whole & (whole_before[last] - whole_before[first] == case.ends.high - case.ends.low)
    return first, last, (first >= 0) & (last >= 0) & ((first == last) | has_no_gap)


def next_cells(
    plant: Plant, group: Group, cells: Indices, inputs: Indices, box: dict[int, Interval] | None = None
) -> list[dict[int, tuple[Array, Array]]]:
    """By level and axis: the first and the last cell. Where a value may be unlisted, the first is -1.

    The continuous states lie in `box`, or else in their cells. A cell does not hold its upper face.
    """
    problem, result = plant.problem, []
    if box is None:
        box = {i: half_open(plant, i, cells[i], cells[i]) for i in group.varying if i not in problem.modes}
    program = plant.program([problem.terms.updates[i] for i in group.axes])
    update = plant.run(program, plant.fixed_values(group, cells, inputs), CASES)
    for ranges in problem.uncertain_ranges[: plant.levels(group)]:
        known = box | dict(enumerate(map(Interval._make, ranges), len(plant.all)))
        by_axis = {}
        for i, value in zip(
            group.axes, update({k: (Case(ends, np.False_),) for k, ends in known.items()}), strict=True
        ):
            firsts, lasts, listed = zip(*(_listed(problem.axes[i], case) for case in _as_cases(value)), strict=True)
            first = np.where(reduce(np.logical_and, listed), reduce(np.minimum, firsts), -1)
            by_axis[i] = first, reduce(np.maximum, lasts)
        result.append(by_axis)
    return result


def half_open(plant: Plant, axis: int, first: Array, last: Array) -> Interval:
    """As `Plant.extent`, but short of the upper face, which belongs to the next cell if there is one."""
    own, ends = plant.problem.axes[axis], plant.extent(axis, first, last)
    has_next = own.periodic | (last < own.size - 1)
    return Interval(ends.low, np.maximum(ends.high - TOLERANCE * own.width * has_next, ends.low))
