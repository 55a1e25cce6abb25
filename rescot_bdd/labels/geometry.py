"""Which cells touch a region or lie inside it, and which points it holds."""

import numpy as np

from ..common.arrays import Array
from ..problem.grid import TOLERANCE
from ..problem.model import Problem
from ..problem.regions import Box, Region
from .arrangement import box_cells, box_ends
from .cellset import CellSet, union, where
from .convex import ROUNDING, Body, bodies

_WHOLE_SPACE = (Box({}),)
_TESTS_AT_ONCE = 2**16


def _boxes(region: Region) -> list[Box]:
    return [shape for shape in region if isinstance(shape, Box)]


def _bodies(problem: Problem, region: Region) -> list[Body]:
    return [body for shape in region if not isinstance(shape, Box) for body in bodies(problem, shape)]


def _body_cells(problem: Problem, body: Body, touching: bool) -> CellSet:
    axes = [problem.axes[i] for i in body.axes]
    half = np.array([axis.width for axis in axes]) * (0.5 + (TOLERANCE if touching else -TOLERANCE))
    half += problem.sensor_bound[list(body.axes)]
    if touching:
        # On a grid far from 0, rounding is larger than the tolerance.
        half += ROUNDING * len(axes) * np.array([max(-axis.lower, axis.upper) for axis in axes])
    test = body.touches if touching else body.covers
    return where(body.axes, lambda cells: test([problem.axes[i].centre(cells[i]) for i in body.axes], half))


def meeting(problem: Problem, region: Region | None, without: Region = ()) -> CellSet:
    """The cells that, widened by the sensor error, hold a point of `region` outside `without`.

    None is the whole space. The answer is exact for boxes, and errs towards more cells for other shapes.
    """
    region, holes = _WHOLE_SPACE if region is None else region, _boxes(without)
    cells = box_cells(problem, _boxes(region), holes)
    if curved := _bodies(problem, region):
        touched = union(_body_cells(problem, body, touching=True) for body in curved)
        cells |= touched & box_cells(problem, _WHOLE_SPACE, holes)
    return cells & ~union(_body_cells(problem, body, touching=False) for body in _bodies(problem, without))


def inside(problem: Problem, region: Region) -> CellSet:
    return ~meeting(problem, None, without=region)


class PointTest:
    """Whether states, given as rows, lie in a region."""

    def __init__(self, problem: Problem, region: Region) -> None:
        self.problem, names, boxes = problem, list(problem.states), _boxes(region)
        self.boxes = [[(names.index(name), *ends) for name, ends in box.bounds.items()] for box in boxes]
        self.bodies = _bodies(problem, region)
        self._ends = {i: box_ends(boxes, names[i]) for i in {i for box in self.boxes for i, _, _ in box}}

    @np.errstate(over="ignore", invalid="ignore")
    def _in_boxes(self, states: Array, which: slice) -> Array:
        within = np.ones((len(self.boxes[which]), len(states)), dtype=bool)
        for i, ends in self._ends.items():
            axis, x, low, high = self.problem.axes[i], states[:, i], ends[which, :1], ends[which, 1:]
            if axis.periodic:
                wrapped = x - np.floor((x - low) / axis.period) * axis.period
                within &= (wrapped <= high) | ~(high - low < axis.period)
            else:
                within &= (low <= x) & (x <= high)
        return np.any(within, axis=0)

    def __call__(self, states: Array) -> Array:
        axes, result = self.problem.axes, np.zeros(len(states), dtype=bool)
        batch = max(_TESTS_AT_ONCE // max(len(states), 1), 1)
        for start in range(0, len(self.boxes), batch):
            result |= self._in_boxes(states, slice(start, start + batch))
        for body in self.bodies:
            result |= body.covers([axes[i].wrap(states[:, i]) for i in body.axes], np.zeros(len(body.axes)))
        return result
