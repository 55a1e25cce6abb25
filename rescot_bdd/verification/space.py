"""Points of the state space for the searches. Arrays have one row per axis and one column per point."""

import numpy as np

from ..common.arrays import Array
from ..problem.model import Problem


class Space:
    """A *position* is a state in cells from the grid's lower corner."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.random = random
        self.lower = np.array([[axis.lower] for axis in problem.axes])
        self.widths = np.array([[axis.width] for axis in problem.axes])
        self.sizes = np.array([[axis.size] for axis in problem.axes])
        self.periodic = np.array([[axis.periodic] for axis in problem.axes])
        self.noise = problem.sensor_bound[:, None] / self.widths
        # No verdict rests on less than this many cells, so that rounding never raises an alarm.
        self.slack = 1e-6 + 16 * np.finfo(float).eps * (np.abs(self.lower) / self.widths + self.sizes)

    def state(self, position: Array) -> Array:
        return self.lower + position * self.widths

    def position(self, state: Array) -> Array:
        return (state - self.lower) / self.widths

    def wrapped(self, position: Array) -> Array:
        return np.where(self.periodic, position % self.sizes, position)

    def signs(self, count: int) -> Array:
        return self.random.choice([-1.0, 1.0], (len(self.sizes), count))

    def offsets(self, count: int) -> Array:
        """Points of the cube [-1, 1]: half are corners, and the others lie on faces or inside."""
        on_face = self.random.random((len(self.sizes), count)) < self.random.choice([0, 0.5, 1, 1], count)
        return self.signs(count) * np.where(on_face, 1, self.random.random(on_face.shape))

    def around(self, cells: Array, offsets: Array) -> Array:
        """True positions that may be measured in `cells`, not yet wrapped."""
        return cells + 0.5 + offsets * (0.5 - self.slack + self.noise)

    def measure(self, position: Array) -> tuple[Array, Array]:
        """A measurement of each position, and whether it is on the grid and clear of the cells' faces."""
        measured = self.wrapped(position + self.noise * self.offsets(position.shape[1]))
        clear = np.abs(measured % 1 - 0.5) <= 0.5 - self.slack / 2
        return measured, (clear & (measured > 0) & (measured < self.sizes)).all(axis=0)
