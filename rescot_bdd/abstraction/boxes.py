"""Successor boxes, as offsets in cells from the cell that they start in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problem.grid import TOLERANCE, Array, Axis
from ..problem.model import Problem
from .derived import DerivedGrowth
from .growth import GivenGrowth, Growth
from .plant import Columns, Group, Plant


class Span(NamedTuple):
    """Along one axis: `length` cells, from `first` cells further on. A length of 0 means no finite box."""

    first: Array
    length: Array


class Boxes(NamedTuple):
    """Successor boxes of a list of pairs, one row per axis. On a periodic axis they are not yet wrapped."""

    first: Array
    length: Array
    on_grid: Array


def _span(axis: Axis, low: Any, high: Any) -> Span:
    first = np.floor(low / axis.width + (0.5 - TOLERANCE))
    last = np.floor(high / axis.width + (0.5 + TOLERANCE))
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
        self.growth: Growth = (DerivedGrowth if problem.growth_bound is None else GivenGrowth)(self.plant)

    def has_spikes(self, group: Group) -> bool:
        return any(self.problem.high_bound[i] > self.problem.normal_bound[i] for i in group.rows)

    def spans(self, group: Group, cells: Columns, inputs: Columns) -> list[tuple[Span, Span]]:
        """The normal and the high span of each of the group's axes, for broadcast cell and input indices."""
        problem, plant = self.problem, self.plant
        x = {i: problem.axes[i].centre(cells[i]) if i in group.states else np.float64(0) for i in plant.all}
        u = {j: problem.input_points[j][inputs[j]] for j in group.inputs}
        levels = [problem.normal_bound, *[problem.high_bound] * self.has_spikes(group)]
        with np.errstate(all="ignore"):
            plant.require_defined(group.rows, plant.field(group.rows, u)(x), x, u)
            moved, radii = self.growth.reach(group.rows, x, u, [dict(enumerate(w)) for w in levels])
            result = []
            for i in group.axes:
                # The maximum keeps the normal box inside the high one, whatever the rounding.
                reaches = [radii[0][i], *(np.maximum(radii[0][i], r[i]) for r in radii[1:])]
                reaches = [r + problem.sensor_bound[i] for r in reaches]
                spans = [_span(problem.axes[i], moved[i] - r, moved[i] + r) for r in reaches]
                result.append((spans[0], spans[-1]))
        return result

    def boxes(self, cells: Sequence[Array], inputs: Sequence[Array]) -> tuple[Boxes, Boxes]:
        """The normal and the high boxes of a list of pairs, given by their indices on each axis."""
        axes = self.problem.axes
        first, count = np.zeros((2, 2, len(axes), len(cells[0])), dtype=np.int64)
        for group in self.groups if first.size else ():
            spans = self.spans(group, dict(enumerate(cells)), dict(enumerate(inputs)))
            for i, both in zip(group.axes, spans, strict=True):
                for level, span in enumerate(both):
                    first[level, i], count[level, i] = cells[i] + span.first, span.length
        sizes = np.array(self.problem.shape)[:, None]
        periodic = np.array([axis.periodic for axis in axes])[:, None]
        on_grid = ((count > 0) & (periodic | ((first >= 0) & (first + count <= sizes)))).all(axis=1)
        return Boxes(first[0], count[0], on_grid[0]), Boxes(first[1], count[1], on_grid[1])
