"""Polytopes and ellipsoids against boxes. Any doubt counts as touching, and as not inside."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..common.arrays import Array
from ..common.errors import SpecError
from ..problem.grid import TOLERANCE, AnyAxis, Axis
from ..problem.model import Problem
from ..problem.regions import Ellipsoid, Polytope
from .rational import ellipsoid_radius, is_empty, polytope_extent, whole_row
from .separation import separated

ROUNDING = 4 * float(np.finfo(float).eps)  # relative, for each term of a sum
_MAX_COPIES = 64
_FEW_ROWS = 8
_FAR = 1e300

Columns = Sequence[Array]  # coordinates by axis, which broadcast together
Extents = dict[int, tuple[float, float]]  # by an axis's place in the shape


def _dot(weights: Array | Columns, columns: Columns) -> Array:
    return reduce(np.add, (weight * column for weight, column in zip(weights, columns, strict=True)))


@dataclass(frozen=True)
class HalfSpaces:
    """Each row (a, b) stands for a x <= b."""

    axes: tuple[int, ...]
    rows: Array

    def moved(self, shift: Array) -> "HalfSpaces":
        normals, bounds = self.rows[:, :-1], self.rows[:, -1]
        return replace(self, rows=np.column_stack([normals, bounds + normals @ shift]))

    @np.errstate(all="ignore")
    def touches(self, centre: Columns, half: Array) -> Array:
        result = np.array(_all_hold(self.rows, centre, -half))
        if len(self.rows) > 1 and half.any() and result.any():
            # Beside an edge or a corner, a box can reach across every face and still miss the polytope.
            unsure = result & ~_all_hold(self.rows, centre, np.zeros_like(half))
            points = np.column_stack([np.broadcast_to(x, result.shape)[unsure] for x in centre])
            result[unsure] = ~separated(self.rows, points, half)
        return result

    @np.errstate(all="ignore")
    def covers(self, centre: Columns, half: Array) -> Array:
        return _all_hold(self.rows, centre, half)


def _all_hold(rows: Array, centre: Columns, half: Array) -> Array:
    result = np.ones(np.broadcast_shapes(*map(np.shape, centre)), dtype=bool)
    normals, bounds = rows[:, :-1], rows[:, -1]
    reach, undecided = np.abs(normals) @ half, np.arange(len(rows))
    if len(rows) > _FEW_ROWS and result.size:
        # Most faces pass far from the boxes at hand, and treat them all alike.
        ends = [np.outer([np.min(x), np.max(x)], a) for x, a in zip(centre, normals.T, strict=True)]
        if np.any(sum(end.min(axis=0) for end in ends) + reach > bounds):
            return ~result
        undecided = np.flatnonzero(~(sum(end.max(axis=0) for end in ends) + reach <= bounds))
    for i in undecided:
        result &= _dot(normals[i], centre) + reach[i] <= bounds[i]
    return result


@dataclass(frozen=True)
class Quadric:
    """The points with (x - centre)' form (x - centre) <= 1."""

    axes: tuple[int, ...]
    centre: Array
    form: Array

    def moved(self, shift: Array) -> "Quadric":
        return replace(self, centre=self.centre + shift)

    @property
    def _is_tilted(self) -> bool:
        return bool(np.count_nonzero(self.form) > len(self.axes))

    def _value(self, offset: Columns) -> Array:
        return _dot([_dot(row, offset) for row in self.form], offset)

    def _rounding(self, middle: Columns, half: Array) -> Array:
        """How wrong a value in the box may be. Along a thin, tilted ellipsoid its terms all but cancel."""
        far = [np.abs(m) + h for m, h in zip(middle, half, strict=True)]
        return ROUNDING * len(far) * _dot([_dot(row, far) for row in np.abs(self.form)], far)

    @np.errstate(all="ignore")
    def touches(self, centre: Columns, half: Array) -> Array:
        middle = [c - own for c, own in zip(centre, self.centre, strict=True)]
        nearest = [np.clip(0.0, m - h, m + h) for m, h in zip(middle, half, strict=True)]
        if not self._is_tilted:
            return self._value(nearest) <= 1
        for _, k in itertools.product(range(30), range(len(self.axes))):
            best = nearest[k] - _dot(self.form[k], nearest) / self.form[k, k]
            nearest[k] = np.clip(best, middle[k] - half[k], middle[k] + half[k])
        # The tangent plane bounds the minimum from below, even if the descent has not converged.
        least = self._value(nearest)
        for row, m, h, x in zip(self.form, middle, half, nearest, strict=True):
            slope = 2 * _dot(row, nearest)
            least = least + slope * (m - x) - np.abs(slope) * h
        return ~(least > 1 + self._rounding(middle, half))

    @np.errstate(all="ignore")
    def covers(self, centre: Columns, half: Array) -> Array:
        middle = [c - own for c, own in zip(centre, self.centre, strict=True)]
        if not half.any():
            return self._value(middle) <= 1
        if not self._is_tilted:
            return self._value([np.abs(m) + h for m, h in zip(middle, half, strict=True)]) <= 1
        limit = 1 - self._rounding(middle, half)
        corners = itertools.product(*((m - h, m + h) for m, h in zip(middle, half, strict=True)))
        return reduce(np.logical_and, (self._value(corner) <= limit for corner in corners))


Body = HalfSpaces | Quadric


def _scaled(rows: Array) -> Array:
    """Each row times a power of two, which rounds nothing, so that no later product overflows or vanishes."""
    _, exponents = np.frexp(np.abs(rows[:, :-1]).max(axis=1, keepdims=True))
    with np.errstate(over="ignore"):
        return np.clip(np.ldexp(rows, 1 - exponents), -_FAR, _FAR)


def _range(axis: AnyAxis) -> tuple[float, float]:
    return axis.range if isinstance(axis, Axis) else (axis.lower, axis.upper)


def _ended(rows: Array, axes: Sequence[AnyAxis]) -> tuple[Array, Extents] | None:
    """A polytope with ends on every periodic axis, and where they are. It is None if no point is left."""
    periodic = [place for place, axis in enumerate(axes) if axis.periodic]
    if not periodic:
        return rows, {}
    slack = np.array([TOLERANCE * axis.width + ROUNDING * max(map(abs, _range(axis))) for axis in axes])

    def loosened(row: Array) -> list[int]:
        # Rounding must not turn a flat polytope into an empty one.
        return whole_row([*row[:-1], row[-1] + np.abs(row[:-1]) @ slack + ROUNDING * abs(row[-1])])

    exact = [loosened(row) for row in rows]
    if is_empty(exact):
        return None
    for place in periodic:
        for sign, end, limit in zip((-1, 1), polytope_extent(exact, place), _range(axes[place]), strict=True):
            if math.isinf(end):
                rows = np.vstack([rows, sign * np.append(np.eye(len(axes))[place], limit)])
                exact.append(loosened(rows[-1]))
                if is_empty(exact):
                    return None
    return rows, {place: polytope_extent(exact, place) for place in periodic}


def _quadric(shape: Ellipsoid, numbers: tuple[int, ...], axes: Sequence[AnyAxis]) -> tuple[Quadric, Extents]:
    # A matrix that is only nearly symmetric has the same values as its symmetric part, but not the same slopes.
    form = shape.form + (shape.form.T - shape.form) / 2
    if shape.matrix is not None and math.isinf(ellipsoid_radius(form.tolist(), 0)):
        raise SpecError("an ellipsoid has no end", "Give a symmetric positive definite `matrix`.", ("regions",))
    centre = list(shape.center.values())
    radii = {place: ellipsoid_radius(form.tolist(), place) for place, axis in enumerate(axes) if axis.periodic}
    extents = {place: (centre[place] - radius, centre[place] + radius) for place, radius in radii.items()}
    return Quadric(numbers, np.array(centre), form), extents


def bodies(problem: Problem, shape: Polytope | Ellipsoid) -> list[Body]:
    """The shape, and its copies a period apart that reach the grid.

    Where a polytope has no end along a periodic axis, the end of that axis's range serves.
    """
    numbers = tuple(list(problem.states).index(name) for name in shape.axes)
    axes = [problem.axes[i] for i in numbers]
    copies: list[Body]
    if isinstance(shape, Ellipsoid):
        quadric, extents = _quadric(shape, numbers, axes)
        copies = [quadric]
    else:
        if (ended := _ended(np.column_stack([shape.A, shape.b]), axes)) is None:
            return []
        rows, extents = ended
        copies = [HalfSpaces(numbers, _scaled(rows))]
    for place, (low, high) in extents.items():
        axis = axes[place]
        margin = float(problem.sensor_bound[numbers[place]]) + 1e-6 * axis.width
        first = float(np.ceil((axis.lower - margin - high) / axis.period))
        last = float(np.floor((axis.upper + margin - low) / axis.period))
        if not last - first <= _MAX_COPIES:
            cause = f"a shape winds over {_MAX_COPIES} times around the periodic axis '{shape.axes[place]}'"
            raise SpecError(cause, "Leave that axis out of the shape.", ("regions",))
        unit = axis.period * np.eye(len(axes))[place]
        shifts = [float(turn) * unit for turn in range(int(first), int(last) + 1)]
        copies = [copy.moved(shift) for copy in copies for shift in shifts]
    return copies
