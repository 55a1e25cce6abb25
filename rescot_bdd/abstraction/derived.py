"""Growth bounds derived from the dynamics: the interval Jacobian over an enclosure of each cell's flow."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..problem.expression import Node, names_in
from .flow import rk4_displacements
from .growth import Reach, initial_radius, map_displacement
from .interval import INTERVAL, Interval, as_interval, magnitude
from .plant import Columns, Field, Plant
from .radius import Matrix, affine, grow

_ENCLOSURE_ATTEMPTS = 12
_INFLATION = 0.2
# The gap between the coarse and the fine solution is 15 times the fine one's error if the dynamics are
# smooth, and about equal to it at worst across a kink.
_ERROR_MARGIN = 2.0


def enclose(field: Field, start: Mapping[int, Interval], disturbance: Columns, duration: float) -> dict[int, Interval]:
    """A box that holds every trajectory from `start` for `duration`, or NaN where none is found.

    By Picard and Lindelöf, a box B will do if start + [0, duration] (f(B) + W) lies within B.
    """

    def swept(box: Mapping[int, Interval]) -> dict[int, Interval]:
        rates = dict(zip(start, map(as_interval, field(box)), strict=True))
        return {
            i: Interval(
                low + duration * np.minimum(rates[i].low - disturbance[i], 0),
                high + duration * np.maximum(rates[i].high + disturbance[i], 0),
            )
            for i, (low, high) in start.items()
        }

    image = swept(start)
    found = {i: Interval(np.nan, np.nan) for i in start}
    pending: Any = np.True_
    for _ in range(_ENCLOSURE_ATTEMPTS):
        guess = {}
        for i, (low, high) in image.items():
            pad = _INFLATION * (start[i].low - low + high - start[i].high) + 1e-3 * (high - low)
            guess[i] = Interval(low - pad, high + pad)
        image = swept(guess)
        proved, finite = pending, pending
        for i, (low, high) in image.items():
            proved = proved & (low > guess[i].low) & (high < guess[i].high)
            finite = finite & np.isfinite(high - low)
        if np.all(proved):
            return image
        found = {
            i: Interval(*(np.where(proved, *ends) for ends in zip(image[i], found[i], strict=True))) for i in start
        }
        pending = finite & ~proved
        if not np.any(pending):
            break
    return found


class DerivedGrowth:
    def __init__(self, plant: Plant) -> None:
        from .jacobian import jacobian

        self.plant = plant
        self.entries: dict[tuple[int, int], Node] = jacobian(plant.problem)

    def reach(self, rows: Sequence[int], x: Columns, u: Columns, disturbances: Sequence[Columns]) -> Reach:
        plant, problem = self.plant, self.plant.problem
        entries = {key: tree for key, tree in self.entries.items() if key[0] in rows}
        slopes = plant.bind(list(entries.values()), u, INTERVAL)

        def bound_over(box: Mapping[int, Interval]) -> Matrix:
            return {
                (i, j): as_interval(slope).high if i == j and not problem.discrete else magnitude(slope)
                for (i, j), slope in zip(entries, slopes(box), strict=True)
            }

        radius = initial_radius(plant)
        if problem.discrete:
            bound = bound_over({i: Interval(x[i] - radius[i], x[i] + radius[i]) for i in x})
            return Reach(map_displacement(plant, rows, x, u), [affine(bound, rows, radius, w) for w in disturbances])

        # Only the states that the Jacobian mentions need an enclosure: none, if the plant is linear.
        enclosed = plant.upstream(plant.states_among(set().union(*map(names_in, entries.values()))))
        interval_field, field = plant.field(enclosed, u, INTERVAL), plant.field(rows, u)
        period, steps = problem.period, problem.substeps
        moved: Columns = dict.fromkeys(rows, 0.0)
        error: Columns = moved
        radii: list[Columns] = [{i: radius[i] for i in rows} for _ in disturbances]
        for coarse, fine in zip(
            rk4_displacements(field, rows, x, period, steps),
            islice(rk4_displacements(field, rows, x, period, 2 * steps), 1, None, 2),
            strict=True,
        ):
            for level, w in enumerate(disturbances):
                spread = {i: radii[level][i] + error[i] for i in enclosed}
                start = {i: Interval(x[i] + moved[i] - spread[i], x[i] + moved[i] + spread[i]) for i in enclosed}
                bound = bound_over(enclose(interval_field, start, w, period / steps))
                radii[level] = grow(bound, radii[level], w, period / steps)
            moved = dict(zip(rows, fine, strict=True))
            error = {i: _ERROR_MARGIN * np.abs(a - b) for i, a, b in zip(rows, fine, coarse, strict=True)}
        return Reach(moved, [{i: r[i] + error[i] for i in rows} for r in radii])
