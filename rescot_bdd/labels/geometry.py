"""Which cells touch a region or lie inside it, and which points it holds."""

import numpy as np

from ..common.arrays import Array
from ..problem.grid import TOLERANCE, Values
from ..problem.model import Problem
from ..problem.regions import Box, Ellipsoid, Polytope, Region, Where
from .arrangement import box_cells, box_ends
from .cellset import CellSet, union, where
from .conditions import Condition, throughout
from .convex import ROUNDING, Body, bodies
from .uneven import UnevenTest

_WHOLE_SPACE = (Box({}),)
_TESTS_AT_ONCE = 2**16


def _boxes(region: Region) -> list[Box]:
    return [shape for shape in region if isinstance(shape, Box)]


def _bodies(problem: Problem, region: Region) -> list[Body]:
    return [body for shape in region if isinstance(shape, Polytope | Ellipsoid) for body in bodies(problem, shape)]


def _conditions(problem: Problem, region: Region) -> list[Condition]:
    return [Condition(problem, shape) for shape in region if isinstance(shape, Where)]


def _body_cells(problem: Problem, body: Body, touching: bool) -> CellSet:
    axes = [problem.axes[i] for i in body.axes]
    if not all(axis.is_uniform for axis in axes):
        return where(body.axes, UnevenTest(problem, body, touching))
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
    touched = [_body_cells(problem, body, touching=True) for body in _bodies(problem, region)]
    touched += [~throughout(problem, condition, False) for condition in _conditions(problem, region)]
    if touched:
        cells |= union(touched) & box_cells(problem, _WHOLE_SPACE, holes)
    covered = [_body_cells(problem, body, touching=False) for body in _bodies(problem, without)]
    covered += [throughout(problem, condition, True) for condition in _conditions(problem, without)]
    return cells & ~union(covered)


def inside(problem: Problem, region: Region) -> CellSet:
    return ~meeting(problem, None, without=region)


def _loosened(problem: Problem, box: Box) -> Box:
    """A discrete value that misses an end only by rounding is in the box, as its cell is."""
    slack = {name: TOLERANCE * axis.width for name, axis in problem.states.items() if isinstance(axis, Values)}
    return Box({name: (a - slack.get(name, 0), b + slack.get(name, 0)) for name, (a, b) in box.bounds.items()})


class PointTest:
    """Whether states, given as rows, lie in a region. `if_undefined` answers where a condition has no value."""

    def __init__(self, problem: Problem, region: Region, if_undefined: bool = False) -> None:
        self.problem, names = problem, list(problem.states)
        boxes = [_loosened(problem, box) for box in _boxes(region)]
        self.conditions, self.if_undefined = _conditions(problem, region), if_undefined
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
        for condition in self.conditions:
            truth = condition.at([axes[i].wrap(states[:, i]) for i in condition.axes])
            result |= truth != 0 if self.if_undefined else truth == 1
        return result
