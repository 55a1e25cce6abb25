"""Points of the state space for the searches. Arrays have one row per axis and one column per point."""

import numpy as np

from ..common.arrays import Array
from ..problem.grid import Axis
from ..problem.model import Problem

FAR = 1000.0  # how many cells deep an open cell is searched


class Space:
    """A *position* is a state in cell widths, from where the first cell would start if all were equally wide."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.problem, self.random, axes = problem, random, problem.axes
        self.lower = np.array([[a.origin if isinstance(a, Axis) else a.lower - a.width / 2] for a in axes])
        self.widths = np.array([[axis.width] for axis in axes])
        self.sizes = np.array([[a.size if isinstance(a, Axis) else a.period / a.width + 1] for a in axes], dtype=float)
        self.periodic = np.array([[axis.periodic] for axis in axes])
        self.continuous = np.array([[isinstance(axis, Axis)] for axis in axes])
        self.open = np.array([axis.edges for axis in axes]).T[:, :, None] == "open"  # by end and axis
        self.walls = np.array([axis.walls for axis in axes]).T[:, :, None]
        self.floor, self.ceiling = self.position(self.walls)
        self.has_walls = bool(np.isfinite(self.walls).any())
        self.noise = problem.sensor_bound[:, None] / self.widths
        # No verdict rests on less than this many cells, so that rounding never raises an alarm.
        self.slack = 1e-6 + 16 * np.finfo(float).eps * (np.abs(self.lower) / self.widths + self.sizes)

    def state(self, position: Array) -> Array:
        """Walls and discrete values come out exactly, since conditions compare with them."""
        state = self.lower + position * self.widths
        if self.has_walls:
            state = np.where(position <= self.floor, self.walls[0], state)
            state = np.where(position >= self.ceiling, self.walls[1], state)
        for i in self.problem.modes:
            nearest = self._nearest_value(i, state[i])
            state[i] = np.where(np.abs(nearest - state[i]) <= self.slack[i] * self.widths[i], nearest, state[i])
        return state

    def position(self, state: Array) -> Array:
        return (state - self.lower) / self.widths

    def _nearest_value(self, axis: int, x: Array) -> Array:
        points = self.problem.axes[axis].points
        return points[np.searchsorted((points[1:] + points[:-1]) / 2, x)]

    def wrapped(self, position: Array) -> Array:
        return np.where(self.periodic, position % self.sizes, position)

    def stopped(self, position: Array) -> Array:
        return np.clip(position, self.floor, self.ceiling) if self.has_walls else position

    def possible(self, position: Array) -> Array:
        """The nearest position that a state can have: wrapped, within the walls, and on the discrete values."""
        position = self.stopped(self.wrapped(position))
        for i in self.problem.modes:
            value = self._nearest_value(i, self.lower[i] + position[i] * self.widths[i])
            position[i] = (value - self.lower[i]) / self.widths[i]
        return position

    def signs(self, count: int) -> Array:
        return self.random.choice([-1.0, 1.0], (len(self.sizes), count))

    def offsets(self, count: int) -> Array:
        """Points of the cube [-1, 1]: half are corners, and the others lie on faces or inside."""
        on_face = self.random.random((len(self.sizes), count)) < self.random.choice([0, 0.5, 1, 1], count)
        return self.signs(count) * np.where(on_face, 1, self.random.random(on_face.shape))

    def _faces(self, first: Array, last: Array) -> tuple[Array, Array]:
        axes = self.problem.axes
        low = np.array([axis.faces(index)[0] for axis, index in zip(axes, first, strict=True)])
        high = np.array([axis.faces(index)[1] for axis, index in zip(axes, last, strict=True)])
        return self.position(low), self.position(high)

    def around(self, cells: Array, offsets: Array) -> tuple[Array, Array]:
        """True positions, and measurements of them that lie in `cells`."""
        low, high = self._faces(cells, cells)
        depth = FAR ** self.random.random(low.shape) if self.open.any() else 0.0
        low, high = np.where(np.isinf(low), 1 - depth, low), np.where(np.isinf(high), self.sizes - 1 + depth, high)
        middle, half = (low + high) / 2, (high - low) / 2 - self.slack
        # The true state is wrapped at each sample, so it may be across the seam from its measurement.
        true = self.possible(middle + offsets * np.maximum(half + self.noise, 0))
        return true, middle + offsets * np.maximum(half, 0)

    def measure(self, position: Array) -> tuple[Array, Array, Array]:
        """A measurement of each position, its cell, and whether it is on the grid and clear of the cell's faces."""
        measured = self.stopped(self.wrapped(position + self.noise * self.offsets(position.shape[1])))
        margin = self.slack / 2 * (self.continuous & (measured > self.floor) & (measured < self.ceiling))
        below, above = (self.problem.locate(self.state(measured + side * margin)) for side in (-1, 1))
        return measured, below, ((below == above) & (below >= 0)).all(axis=0)

    def extent(self, first: Array, length: Array, valid: Array) -> Array:
        """The lowest and the highest measurement in each box of cells. One that is not `valid` holds nothing."""
        first, last = np.where(valid, first, 0), np.where(valid, first + length - 1, 0)
        low, high = self._faces(first, last)
        # What is measured beyond a wall is in the wall's cell.
        whole_turn = self.periodic & (length >= self.sizes)
        low = np.where(whole_turn | (np.isfinite(self.floor) & (first == 0)), -np.inf, low)
        high = np.where(whole_turn | (np.isfinite(self.ceiling) & (last == self.sizes - 1)), np.inf, high)
        return np.array([np.where(valid, low, np.inf), np.where(valid, high, -np.inf)])

    def excess(self, position: Array, errors: Array, extent: Array) -> Array:
        """By how many cells a position misses its box, when it is measured with the worse of these two errors."""
        low, high = extent
        if self.periodic.any():
            turns = np.round((position - (low + high) / 2) / self.sizes)
            position = position - np.where(self.periodic & np.isfinite(turns), turns, 0) * self.sizes
        least, most = position + errors[0], position + errors[1]
        if self.has_walls:  # A wall's cell has no width, so to miss it would otherwise count for nothing.
            least = np.where((position <= self.floor) & (errors[0] <= 0), least - 1, least)
            most = np.where((position >= self.ceiling) & (errors[1] >= 0), most + 1, most)
        return (np.maximum(low - least, most - high) - self.slack).max(axis=0)
