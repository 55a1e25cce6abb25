"""Successor boxes, as offsets in cells from the cell that they start in."""

import itertools
from collections import ChainMap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Indices
from ..problem.grid import TOLERANCE, Axis
from ..problem.model import Problem
from .derived import DerivedFlow, DerivedMap
from .given import GivenGrowth, Reach
from .interval import Interval, common, hull
from .plant import Group, Plant


class Span(NamedTuple):
    """Along one axis: `length` cells, from `first` cells further on. A length of 0 means no finite box."""

    first: Array
    length: Array


class Boxes(NamedTuple):
    """Successor boxes of a list of pairs, one row per axis. On a periodic axis they are not yet wrapped."""

    first: Array
    length: Array
    on_grid: Array


def _nearest_turn(axis: Axis, moved: Interval, other: Interval) -> Interval:
    shift = np.round((other.middle - moved.middle) / axis.period) * axis.period if axis.periodic else 0.0
    return Interval(moved.low + shift, moved.high + shift)


def _span(axis: Axis, moved: Interval, sensor_error: float) -> Span:
    margin = sensor_error / axis.width + TOLERANCE
    first = np.floor(moved.low / axis.width + (0.5 - margin))
    last = np.floor(moved.high / axis.width + (0.5 + margin))
    if axis.periodic:
        finite = np.abs(first) + np.abs(last) < 2**40
        count = np.minimum(last - first + 1, axis.size)
        half = axis.size // 2
        first = np.where(count == axis.size, 0, np.mod(first + half, axis.size) - half)
    else:
        finite = np.isfinite(last - first)
        first, last = np.clip(first, -axis.size, axis.size), np.clip(last, -axis.size, axis.size)
        count = last - first + 1
    return Span(np.where(finite, first, 0).astype(np.int64), np.where(finite, count, 0).astype(np.int64))


class Successors:
    """Computes the successor boxes under the normal disturbance, and under the high one if that differs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plant = Plant(problem)
        self.groups = self.plant.groups()
        derived = DerivedMap if problem.discrete else DerivedFlow
        method = derived if problem.growth_bound is None else GivenGrowth
        self._methods = {group: method(self.plant, group) for group in self.groups}

    def has_spikes(self, group: Group) -> bool:
        return len(self.plant.disturbances(group)) > 1

    def spans(self, group: Group, cells: Indices, inputs: Indices, tight: bool = False) -> list[tuple[Span, Span]]:
        """The normal and the high span of each of the group's axes, for broadcast cell and input indices."""
        plant, result = self.plant, []
        x, u = plant.centres(group, cells), plant.input_values(group, inputs)
        with np.errstate(all="ignore"):
            plant.require_defined(group.rows, plant.field(group.rows, u)(x), x, u)
            reach = self._across_seams(group, cells, inputs, tight)
            for i in group.axes:
                axis, error = self.problem.axes[i], self.problem.sensor_bound[i]
                normal = high = _span(axis, reach[0][i], error)
                if len(reach) > 1:
                    # The hull keeps the normal box inside the high one, whatever the rounding.
                    high = _span(axis, hull(reach[0][i], reach[1][i]), error)
                result.append((normal, high))
        return result

    def _reach(self, group: Group, cells: Indices, inputs: Indices, tight: bool) -> Reach:
        method = self._methods[group]
        reach = method.reach(cells, inputs)
        if not tight:
            return reach
        both = zip(reach, method.tight_reach(cells, inputs), strict=True)
        return [{i: common(usual[i], narrow[i]) for i in usual} for usual, narrow in both]

    def _across_seams(self, group: Group, cells: Indices, inputs: Indices, tight: bool) -> Reach:
        """A cell that the sensor error widens past the seam also moves as its copy a period away does."""
        axes, reach = self.problem.axes, self._reach(group, cells, inputs, tight)
        options = []
        for i in self.plant.seams(group):
            near, size = self.problem.sensor_bound[i] / axes[i].width, axes[i].size
            shifts = [np.where(cells[i] < near, size, 0), np.where(size - 1 - cells[i] < near, -size, 0)]
            options.append([{}, *({i: cells[i] + shift} for shift in shifts if shift.any())])
        for choice in itertools.islice(itertools.product(*options), 1, None):
            copy = self._reach(group, ChainMap(*choice, dict(cells)), inputs, tight)
            reach = [
                {i: hull(own[i], _nearest_turn(axes[i], other[i], own[i])) for i in own}
                for own, other in zip(reach, copy, strict=True)
            ]
        return reach

    def tight_boxes(self, cells: Sequence[Array], inputs: Sequence[Array]) -> tuple[Boxes, Boxes]:
        """As `boxes`, and never wider, with far more work."""
        return self._boxes(cells, inputs, tight=True)

    def boxes(self, cells: Sequence[Array], inputs: Sequence[Array]) -> tuple[Boxes, Boxes]:
        """The normal and the high boxes of a list of pairs, given by their indices on each axis."""
        return self._boxes(cells, inputs, tight=False)

    def _boxes(self, cells: Sequence[Array], inputs: Sequence[Array], tight: bool) -> tuple[Boxes, Boxes]:
        axes = self.problem.axes
        first, count = np.zeros((2, 2, len(axes), len(cells[0])), dtype=np.int64)
        for group in self.groups if first.size else ():
            spans = self.spans(group, dict(enumerate(cells)), dict(enumerate(inputs)), tight)
            for i, both in zip(group.axes, spans, strict=True):
                for level, span in enumerate(both):
                    first[level, i], count[level, i] = cells[i] + span.first, span.length
        sizes = np.array(self.problem.shape)[:, None]
        periodic = np.array([axis.periodic for axis in axes])[:, None]
        on_grid = ((count > 0) & (periodic | ((first >= 0) & (first + count <= sizes)))).all(axis=1)
        return Boxes(first[0], count[0], on_grid[0]), Boxes(first[1], count[1], on_grid[1])
