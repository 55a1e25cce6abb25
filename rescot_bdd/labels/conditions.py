"""Conditions against cells, by interval arithmetic. A doubt or an undefined value is neither true nor false."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array, Indices
from ..flows.interval import INTERVAL, Interval, as_interval
from ..problem.grid import TOLERANCE
from ..problem.model import Problem
from ..problem.program import Program
from ..problem.regions import Where
from .cellset import EVERYWHERE, NOWHERE, CellSet, where
from .extents import extent

_HALVINGS = 8  # of each axis
_MAX_PIECES = 64  # in doubt at once, for each cell
_CELLS_AT_ONCE = 2**13
_MAX_REMEMBERED = 2**24
_UNKNOWN, _NO, _YES = range(3)


class Condition:
    def __init__(self, problem: Problem, shape: Where) -> None:
        assert shape.tree is not None
        self.tree, self.names, self.parameters = shape.tree, shape.axes, problem.parameters
        self.axes = tuple(list(problem.states).index(name) for name in shape.axes)
        # Discrete states are plain numbers, so that they compare exactly.
        self.moving = [k for k, i in enumerate(self.axes) if i not in problem.modes]
        self._on_boxes = Program.of([self.tree], [self.names[k] for k in self.moving])
        self._on_points = Program.of([self.tree], self.names)

    @np.errstate(all="ignore")
    def at(self, columns: Sequence[Array] | Array) -> Array:
        """1, 0, or NaN where it is undefined. There is one column for each of `axes`."""
        return np.asarray(self._on_points.bind(self.parameters)(dict(zip(self.names, columns, strict=True)))[0])

    @np.errstate(all="ignore")
    def is_proved(self, truth: bool, low: Array, high: Array) -> Array:
        run = self._on_boxes.bind({**self.parameters, **dict(zip(self.names, low, strict=True))}, INTERVAL)
        value = as_interval(run({self.names[k]: Interval(low[k], high[k]) for k in self.moving})[0])
        return np.broadcast_to(np.equal(value.low, truth) & np.equal(value.high, truth), low.shape[1:])


@np.errstate(invalid="ignore", over="ignore")
def _middle(low: Array, high: Array) -> Array:
    """An interval with no end is cut ever further out."""
    outwards = np.where(np.isfinite(low), low + np.abs(low) + 1, high - np.abs(high) - 1)
    middle = np.where(np.isfinite(high - low), low + (high - low) / 2, outwards)
    return np.clip(np.where(np.isfinite(middle), middle, 0), low, high)


class _Throughout:
    """Whether a condition is proved to have one truth in all of a cell. No answer depends on the other cells asked."""

    def __init__(self, problem: Problem, condition: Condition, truth: bool) -> None:
        self.condition, self.truth = condition, truth
        self.axes = [problem.axes[i] for i in condition.axes]
        self.errors = problem.sensor_bound[list(condition.axes)].tolist()
        self.shape = [axis.size for axis in self.axes]
        # A running controller asks for the same cells again and again.
        count = math.prod(self.shape)
        self.known = np.zeros(count, dtype=np.int8) if count <= _MAX_REMEMBERED else None

    def __call__(self, cells: Indices) -> Array:
        numbers = np.asarray(np.ravel_multi_index([cells[i] for i in self.condition.axes], self.shape, mode="clip"))
        if self.known is None:
            return self._decide(numbers.ravel()).reshape(numbers.shape)
        new = np.unique(numbers[self.known[numbers] == _UNKNOWN])
        self.known[new] = np.where(self._decide(new), _YES, _NO)
        return np.asarray(self.known[numbers] == _YES)

    def _decide(self, numbers: Array) -> Array:
        result = np.ones(len(numbers), dtype=bool)
        for start in range(0, len(numbers), _CELLS_AT_ONCE):
            part = slice(start, start + _CELLS_AT_ONCE)
            cells = np.unravel_index(numbers[part], self.shape)
            for ranges in itertools.product(*map(self._ranges, range(len(cells)), cells)):
                ends: Array = np.array(ranges)
                result[part] &= self._bisected(ends[:, 0], ends[:, 1])
        return result

    def _ranges(self, k: int, cells: Array) -> list[tuple[Array, Array]]:
        """The values of one state. Those across a seam are further ranges, and are empty for most cells."""
        axis = self.axes[k]
        low, high = extent(axis, self.errors[k], cells)
        # As for other shapes, a cell shrinks to be inside, and grows to be outside. A point stays a point.
        slack = np.where(high > low, TOLERANCE * axis.width, 0) * (-1 if self.truth else 1)
        low, high = np.maximum(low - slack, axis.walls[0]), np.minimum(high + slack, axis.walls[1])
        high = np.maximum(low, high)
        if not axis.periodic:
            return [(low, high)]
        shifts = (0, axis.period, -axis.period)
        return [(np.maximum(low + shift, axis.lower), np.minimum(high + shift, axis.upper)) for shift in shifts]

    def _bisected(self, low: Array, high: Array) -> Array:
        """Ends are by axis, and then by box."""
        condition, holds = self.condition, np.ones(low.shape[1], dtype=bool)
        owners, cuts = np.flatnonzero((low <= high).all(axis=0)), condition.moving * _HALVINGS
        low, high = low[:, owners], high[:, owners]
        while len(owners):
            doubted = ~condition.is_proved(self.truth, low, high)
            owners, low, high = owners[doubted], low[:, doubted], high[:, doubted]
            if not cuts or not len(owners):
                break
            middle, k = _middle(low, high), cuts.pop()
            holds[owners[condition.at(middle) != self.truth]] = False
            holds &= np.bincount(owners, minlength=len(holds)) <= _MAX_PIECES
            kept = np.flatnonzero(holds[owners])
            cut = kept[low[k, kept] < high[k, kept]]
            upper_low, upper_high = low[:, cut], high[:, cut]
            upper_low[k] = high[k, cut] = middle[k, cut]
            owners = np.concatenate([owners[kept], owners[cut]])
            low, high = np.hstack([low[:, kept], upper_low]), np.hstack([high[:, kept], upper_high])
        holds[owners] = False
        return holds


def throughout(problem: Problem, condition: Condition, truth: bool) -> CellSet:
    """The cells in all of which, widened by the sensor error, the condition is proved to have this truth."""
    if not condition.axes:
        return EVERYWHERE if condition.at([]) == truth else NOWHERE
    return where(condition.axes, _Throughout(problem, condition, truth))
