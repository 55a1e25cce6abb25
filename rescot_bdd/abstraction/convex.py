"""Polytopes and ellipsoids against boxes. Any doubt counts as touching, and as not inside."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import SpecError
from ..problem.grid import Array
from ..problem.model import Problem
from ..problem.regions import Ellipsoid, Polytope

_MAX_CUTS = 2000
_MAX_COPIES = 64


def _dot(weights: Array, columns: Sequence[Any]) -> Any:
    return sum(weight * column for weight, column in zip(weights, columns, strict=True))


@dataclass(frozen=True)
class HalfSpaces:
    """Each row (a, b) stands for a x <= b."""

    axes: tuple[int, ...]
    rows: Array
    cuts: Array  # the rows and consequences of them, enough to separate the polytope from any box

    def moved(self, shift: Array) -> "HalfSpaces":
        rows, cuts = (np.column_stack([m[:, :-1], m[:, -1] + m[:, :-1] @ shift]) for m in (self.rows, self.cuts))
        return replace(self, rows=rows, cuts=cuts)

    def touches(self, centre: Sequence[Any], half: Array) -> Any:
        return _all_hold(self.cuts, centre, -half)

    def covers(self, centre: Sequence[Any], half: Array) -> Any:
        return _all_hold(self.rows, centre, half)

    def extent(self, place: int) -> tuple[float, float]:
        cuts = self.cuts[(self.cuts[:, place] != 0) & (np.count_nonzero(self.cuts[:, :-1], axis=1) == 1)]
        ends, upper = cuts[:, -1] / cuts[:, place], cuts[:, place] > 0
        return ends[~upper].max(initial=-math.inf), ends[upper].min(initial=math.inf)


def _all_hold(rows: Array, centre: Sequence[Any], half: Array) -> Any:
    result: Any = np.True_
    for row in rows:
        result = result & (_dot(row[:-1], centre) + np.abs(row[:-1]) @ half <= row[-1])
    return result


def _half_spaces(axes: tuple[int, ...], rows: Array) -> HalfSpaces:
    """Fourier-Motzkin elimination of each axis. By Chernikov's rule, k eliminations need k + 1 rows at most."""
    cuts = [(row / np.abs(row[:-1]).max(), frozenset([i])) for i, row in enumerate(rows)]
    for place in range(len(axes)):
        rising = [cut for cut in cuts if cut[0][place] > 0]
        falling = [cut for cut in cuts if cut[0][place] < 0]
        for (up, up_rows), (down, down_rows) in itertools.product(rising, falling):
            combined = up * -down[place] + down * up[place]
            combined[place] = 0
            zeros = np.count_nonzero(combined[: place + 1] == 0)
            if len(up_rows | down_rows) <= zeros + 1 and len(cuts) < len(rows) + _MAX_CUTS:
                cuts.append((combined, up_rows | down_rows))
    return HalfSpaces(axes, rows, np.array([cut[0] for cut in cuts]))


@dataclass(frozen=True)
class Quadric:
    """The points with (x - centre)' form (x - centre) <= 1."""

    axes: tuple[int, ...]
    centre: Array
    form: Array

    def moved(self, shift: Array) -> "Quadric":
        return replace(self, centre=self.centre + shift)

    def _value(self, offset: Sequence[Any]) -> Any:
        return sum(_dot(row, offset) * x for row, x in zip(self.form, offset, strict=True))

    def touches(self, centre: Sequence[Any], half: Array) -> Any:
        middle = [c - own for c, own in zip(centre, self.centre, strict=True)]
        nearest = [np.clip(0.0, m - h, m + h) for m, h in zip(middle, half, strict=True)]
        coupled = np.count_nonzero(self.form) > len(self.axes)
        for _, k in itertools.product(range(30 * coupled), range(len(self.axes))):
            best = nearest[k] - _dot(self.form[k], nearest) / self.form[k, k]
            nearest[k] = np.clip(best, middle[k] - half[k], middle[k] + half[k])
        # The tangent plane bounds the minimum from below, even if the descent has not converged.
        least = self._value(nearest)
        for row, m, h, x in zip(self.form, middle, half, nearest, strict=True):
            slope = 2 * _dot(row, nearest)
            least = least + slope * (m - x) - np.abs(slope) * h
        return least <= 1

    def covers(self, centre: Sequence[Any], half: Array) -> Any:
        middle = [c - own for c, own in zip(centre, self.centre, strict=True)]
        if np.count_nonzero(self.form) == len(self.axes) or not half.any():
            return self._value([np.abs(m) + h if h else m for m, h in zip(middle, half, strict=True)]) <= 1
        result: Any = np.True_
        for corner in itertools.product(*zip(-half, half, strict=True)):
            result = result & (self._value([m + c for m, c in zip(middle, corner, strict=True)]) <= 1)
        return result

    def extent(self, place: int) -> tuple[float, float]:
        radius = math.sqrt(np.linalg.inv(self.form)[place, place])
        return self.centre[place] - radius, self.centre[place] + radius


Body = HalfSpaces | Quadric


def bodies(problem: Problem, shape: Polytope | Ellipsoid) -> list[Body]:
    """The shape, and its copies a period apart that reach the grid.

    Where a polytope has no end along a periodic axis, the end of that axis's range serves.
    """
    names = list(problem.states)
    axes = tuple(names.index(name) for name in shape.axes)
    periodic = [(place, problem.axes[i]) for place, i in enumerate(axes) if problem.axes[i].periodic]
    body: Body
    if isinstance(shape, Ellipsoid):
        body = Quadric(axes, np.array(list(shape.center.values())), shape.form)
    else:
        body = _half_spaces(axes, np.column_stack([shape.A, shape.b]))
        for place, axis in periodic:
            for sign, end, limit in zip((-1, 1), body.extent(place), axis.range, strict=True):
                if math.isinf(end):
                    row = sign * np.append(np.eye(len(axes))[place], limit)
                    body = _half_spaces(axes, np.vstack([body.rows, row]))
    copies: list[Body] = [body]
    for place, axis in periodic:
        low, high = body.extent(place)
        margin = problem.sensor_bound[axes[place]] + 1e-6 * axis.width
        first = math.ceil((axis.lower - margin - high) / axis.period)
        last = math.floor((axis.upper + margin - low) / axis.period)
        if last - first > _MAX_COPIES:
            cause = f"a shape winds over {_MAX_COPIES} times around the periodic axis '{names[axes[place]]}'"
            raise SpecError(cause, "Leave that axis out of the shape.", ("regions",))
        unit = axis.period * np.eye(len(axes))[place]
        copies = [copy.moved(turn * unit) for copy in copies for turn in range(first, last + 1)]
    return copies
