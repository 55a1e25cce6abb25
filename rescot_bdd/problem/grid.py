"""Axes and the grids that they span."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.errors import SpecError
from .values import interval, positive, real, settle, whole

TOLERANCE = 1e-9  # in steps
MAX_AXIS_POINTS = 2**20


@dataclass(frozen=True)
class Axis:
    """Cells centred on the multiples of `step` within `range`, or `cells` equal cells that tile it."""

    range: tuple[float, float]
    step: float | None = None
    cells: int | None = None
    periodic: bool = False
    size: int = field(init=False, repr=False)
    width: float = field(init=False, repr=False)
    lower: float = field(init=False, repr=False)  # the outer face of the first cell

    def __post_init__(self) -> None:
        low, high = interval(self.range, "range")
        if (self.step is None) == (self.cells is None):
            raise SpecError("an axis needs exactly one of `step` and `cells`", "Give one of them.")
        if self.cells is not None:
            size = whole(self.cells, "cells", least=1)
            width, lower = (high - low) / size, low
            if not 0 < width < math.inf:
                raise SpecError("the range has no usable length", "Give two different ends.", ("range",))
            settle(self, cells=size)
        else:
            if self.periodic:
                remedy = "Replace `step` by `cells`, so that the cells tile one period."
                raise SpecError("a periodic axis cannot have a `step`", remedy, ("periodic",))
            width = positive(self.step, "step")
            if max(-low, high) / width > 2**52:
                cause = f"the step is too small for the range: about {(high - low) / width:.3g} points"
                raise SpecError(cause, "Use a larger step.", ("step",))
            first = math.ceil(low / width - TOLERANCE)
            size, lower = math.floor(high / width + TOLERANCE) - first + 1, (first - 0.5) * width
            if size < 1:
                remedy = "Use a smaller step, or `cells` in its place."
                raise SpecError(f"no multiple of {width:g} lies in [{low:g}, {high:g}]", remedy, ("step",))
            settle(self, step=width)
        if size > MAX_AXIS_POINTS:
            cause = f"the axis has {size:,} points, and the limit is {MAX_AXIS_POINTS:,}"
            raise SpecError(cause, "Use a larger step or fewer cells.")
        settle(self, range=(low, high), size=size, width=width, lower=lower)

    @property
    def upper(self) -> float:
        return self.lower + self.size * self.width

    @property
    def period(self) -> float:
        return self.range[1] - self.range[0]

    def centre(self, index: ArrayLike) -> Array:
        if self.step is not None:
            return (np.asarray(index) + round(self.lower / self.step + 0.5)) * self.step
        return self.lower + (np.asarray(index) + 0.5) * self.width

    @property
    def points(self) -> Array:
        """The centres as input values, rounded so that 3 * 0.3 is 0.9."""
        return np.array([float(f"{value:.15g}") for value in self.centre(np.arange(self.size))])

    def wrap(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        if not self.periodic:
            return x
        with np.errstate(invalid="ignore"):
            return x - np.floor((x - self.lower) / self.period) * self.period

    def index(self, x: ArrayLike) -> Array:
        """The cell of each coordinate, or -1 off the grid. A point on a face is in the upper cell."""
        with np.errstate(invalid="ignore", over="ignore"):
            position = (np.asarray(x, dtype=float) - self.lower) / self.width
            cell = np.floor(position + TOLERANCE)
            if self.periodic:
                return np.where(np.abs(cell) < 2**52, np.mod(cell, self.size), -1).astype(np.int64)
        on_grid = (cell >= 0) & (position <= self.size + TOLERANCE)
        return np.where(on_grid, np.minimum(cell, self.size - 1), -1).astype(np.int64)

    def cells_between(self, low: float, high: float) -> Array | None:
        """The cells of all points in [low, high], or None if one is off the grid."""
        first, last = int(self.index(low)), int(self.index(high))
        if first < 0 or last < 0:
            return None
        if not self.periodic:
            return np.arange(first, last + 1)
        turn = last == first and high - low > self.width
        count = self.size if turn or high - low >= self.period else (last - first) % self.size + 1
        return (first + np.arange(count)) % self.size


@dataclass(frozen=True)
class Values:
    """An input axis that lists its values."""

    values: Sequence[float]

    def __post_init__(self) -> None:
        values = tuple(real(value, "values", i) for i, value in enumerate(self.values))
        if not values:
            raise SpecError("the list is empty", "List at least one value.", ("values",))
        if len(set(values)) < len(values):
            raise SpecError("a value is listed twice", "List each value once.", ("values",))
        settle(self, values=values)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def points(self) -> Array:
        return np.array(self.values)
