"""All trajectories from a box, carried forward in short steps.

In each step a Picard iteration finds a box that holds them. Over that box the dynamics are linear with interval
coefficients. The middle of those coefficients moves a parallelepiped, and all that they leave open grows a margin.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Value
from .interval import INTERVAL, Interval, Mask, around, as_interval, choose, common, is_finite
from .plant import Columns, FieldOf, Plant
from .radius import Matrix, Vector, grow_briefly, times
from .slopes import SLOPES, Sloped, as_sloped, variables

_ENCLOSURE_ATTEMPTS = 8
_INFLATION = 0.2
_NOTHING = Interval(np.nan, np.nan)

Box = Mapping[int, Interval]


def _swept(start: Box, rates: Box, duration: float) -> dict[int, Interval]:
    return {
        i: Interval(low + duration * np.minimum(rates[i].low, 0), high + duration * np.maximum(rates[i].high, 0))
        for i, (low, high) in start.items()
    }


def _disturbed(rates: Sequence[Interval | Value], disturbance: Vector) -> dict[int, Interval]:
    rows = zip(disturbance.items(), map(as_interval, rates), strict=True)
    return {i: Interval(rate.low - w, rate.high + w) for (i, w), rate in rows}


def enclose(
    field: FieldOf[Interval], start: Box, disturbance: Vector, duration: float, expected: Box
) -> dict[int, Interval]:
    """A box that holds every trajectory from `start` for `duration`, or NaN where none is found.

    No trajectory can leave a box B if start + [0, duration] (f(B) + W) lies strictly within B. The first guess
    at B comes from the `expected` rates.
    """
    image = _swept(start, expected, duration)
    found = dict.fromkeys(start, _NOTHING)
    pending: Mask = np.True_
    for _ in range(_ENCLOSURE_ATTEMPTS):
        guess = {}
        for i, ends in image.items():
            pad = _INFLATION * (ends.width - start[i].width) + 1e-2 * ends.width + 1e-14 * ends.magnitude + 1e-300
            guess[i] = Interval(ends.low - pad, ends.high + pad)
        image = _swept(start, _disturbed(field(guess), disturbance), duration)
        proved, finite = pending, pending
        for i, ends in image.items():
            proved = proved & (ends.low > guess[i].low) & (ends.high < guess[i].high)
            finite = finite & is_finite(ends)
        if np.all(proved):
            return image
        found = {i: choose(proved, image[i], found[i]) for i in start}
        pending = finite & ~proved
        if not np.any(pending):
            break
    return found


class Linear(NamedTuple):
    """An interval matrix, in the forms that a step needs."""

    middle: Matrix
    radius: Matrix
    growth: Matrix  # the upper bound on the diagonal, and the magnitude elsewhere

    @classmethod
    def of(cls, rates: Mapping[int, Sloped]) -> "Linear":
        entries = {(i, j): slope for i, rate in rates.items() for j, slope in rate.gradient.items()}
        return cls(
            {key: slope.middle for key, slope in entries.items()},
            {key: slope.width / 2 for key, slope in entries.items() if slope.low is not slope.high},
            {(i, j): slope.high if i == j else slope.magnitude for (i, j), slope in entries.items()},
        )

    def follow(self, start: Vector, push: Vector, h: float) -> tuple[Vector, Vector]:
        """Where a cubic that nearly solves y' = middle y + push ends, and by how much it may miss y' = A y + push.

        The second holds throughout the step, for every A in the interval matrix.
        """
        first = _plus(times(self.middle, start, h), _scaled(push, h))
        second = times(self.middle, first, h / 2)
        third = times(self.middle, second, h / 3)
        straight = _plus(start, first)
        chord = {i: np.maximum(np.abs(start.get(i, 0.0)), np.abs(end)) for i, end in straight.items()}
        farthest = _plus(chord, _sizes(second), _sizes(third))
        return _plus(straight, second, third), _plus(times(self.radius, farthest), _sizes(times(self.middle, third)))


def _plus(*vectors: Vector) -> dict[int, Value]:
    total: dict[int, Value] = {}
    for vector in vectors:
        for i, value in vector.items():
            total[i] = total[i] + value if i in total else value
    return total


def _scaled(vector: Vector, factor: Value) -> dict[int, Value]:
    return {i: value * factor for i, value in vector.items()}


def _sizes(vector: Vector) -> dict[int, Value]:
    return {i: np.abs(value) for i, value in vector.items()}


class Tube:
    """The states reached from `centre` ± `half`. They lie in `box`.

    Two trajectories that start `gap` apart, the first of them undisturbed, are now at most `spread` apart. That
    holds only where `smooth` does.
    """

    def __init__(self, plant: Plant, u: Columns, centre: Vector, half: Vector, gap: Vector, disturbance: Vector):
        rows = list(centre)
        self._ranges, self._slopes = plant.field(rows, u, INTERVAL), plant.field(rows, u, SLOPES)
        self._half, self._gap, self._disturbance = half, gap, {i: disturbance[i] for i in rows}
        self._centre = centre
        self._columns: dict[int, Vector] = {j: {j: 1.0} for j in rows}  # of the flow's derivative by its start
        self._margin: Vector = dict.fromkeys(rows, 0.0)
        self._gap_margin = self._margin
        self.box: Box = {i: around(centre[i], half[i]) for i in rows}
        self.enclosure = self.box  # of the whole of the last step
        self.rates = _disturbed(self._ranges(self.box), self._disturbance)
        self.smooth: Mask = np.True_
        # Roughly the parts of the margins that shorter steps, and a smaller box, would remove.
        self.step_loss = self.box_loss = self._margin

    def advance(self, h: float) -> None:
        self.enclosure = enclose(self._ranges, self.box, self._disturbance, h, self.rates)
        middle = {i: ends.middle for i, ends in self.enclosure.items()}
        rates = dict(zip(middle, map(as_sloped, self._slopes(variables(self.enclosure, middle))), strict=True))
        self.rates = _disturbed([rate.range for rate in rates.values()], self._disturbance)
        linear = Linear.of(rates)

        offset: Vector = {i: self._centre[i] - middle[i] for i in middle}
        offset, centre_miss = linear.follow(offset, {i: rate.centre.middle for i, rate in rates.items()}, h)
        self._centre = _plus(middle, offset)
        self.step_loss = _plus(self.step_loss, _scaled(centre_miss, h))
        misses = {}
        for j, column in self._columns.items():
            self._columns[j], misses[j] = linear.follow(column, {}, h)
        unknown = {i: rate.centre.width / 2 + self._disturbance[i] for i, rate in rates.items()}
        push = _plus(unknown, centre_miss, *(_scaled(misses[j], self._half[j]) for j in misses))
        self._margin = grow_briefly(linear.growth, self._margin, push, h)
        if self._gap:
            miss = _plus(*(_scaled(misses[j], self._gap[j]) for j in misses))
            self.box_loss = _plus(self.box_loss, _scaled(miss, h))
            self._gap_margin = grow_briefly(linear.growth, self._gap_margin, _plus(unknown, miss), h)

        radius, box = self._radius(self._half, self._margin), {}
        for i, rate in self.rates.items():
            direct = Interval(self.box[i].low + h * rate.low, self.box[i].high + h * rate.high)
            sound = is_finite(direct) & is_finite(self.enclosure[i])
            box[i] = choose(sound, common(direct, around(self._centre[i], radius[i])), _NOTHING)
            self.smooth = self.smooth & rates[i].smooth & sound
        self.box = box

    def widen(self, error: Vector) -> None:
        """Let every trajectory jump by up to `error`."""
        self._margin, self._gap_margin = _plus(self._margin, error), _plus(self._gap_margin, error)
        self.box = {i: Interval(low - error[i], high + error[i]) for i, (low, high) in self.box.items()}

    @property
    def spread(self) -> Vector:
        return self._radius(self._gap, self._gap_margin)

    def _radius(self, start: Vector, margin: Vector) -> Vector:
        return _plus(margin, *(_scaled(_sizes(column), start[j]) for j, column in self._columns.items()))
