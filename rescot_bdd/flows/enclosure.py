"""Boxes that are proved to hold every trajectory during one step."""

from collections.abc import Callable, Mapping

import numpy as np

from ..common.arrays import Mask, Value
from .environment import Box
from .interval import Interval, choose, clipped, is_nan

_ATTEMPTS = 8
_INFLATION = 0.2
NOTHING = Interval(np.nan, np.nan)

Walls = Mapping[int, tuple[float, float]]


def within(walls: Walls, box: Box) -> dict[int, Interval]:
    return {i: clipped(ends, walls[i]) if i in walls else ends for i, ends in box.items()}


def _swept(start: Box, rates: Box, duration: float) -> dict[int, Interval]:
    return {
        i: Interval(low + duration * np.minimum(rates[i].low, 0), high + duration * np.maximum(rates[i].high, 0))
        for i, (low, high) in start.items()
    }


def _finite_part(length: Value) -> Value:
    return np.where(np.isfinite(length), length, 0.0)


def _inflated(start: Interval, swept: Interval, has_edges: bool) -> Interval:
    lengths = [start.low - swept.low, swept.high - start.high, swept.width, np.abs(swept.low), np.abs(swept.high)]
    down, up, width, *sizes = map(_finite_part, lengths) if has_edges else lengths
    pad = _INFLATION * (down + up) + 1e-2 * width + 1e-14 * (sizes[0] + sizes[1]) + 1e-300
    return Interval(swept.low - pad, swept.high + pad)


def enclose(
    rates: Callable[[Box], Box], start: Box, duration: float, expected: Box, walls: Walls, has_edges: bool
) -> dict[int, Interval]:
    """A box that holds every trajectory from `start` for `duration`, or NaN where none is found.

    No trajectory can leave a box B if start + [0, duration] rates(B) lies strictly within B, nor through a side
    that is a wall or infinite. The first guess at B comes from the `expected` rates.
    """
    image = _swept(start, expected, duration)
    found = dict.fromkeys(start, NOTHING)
    pending: Mask = np.True_
    for _ in range(_ATTEMPTS):
        guess = within(walls, {i: _inflated(start[i], ends, has_edges) for i, ends in image.items()})
        image = within(walls, _swept(start, rates(guess), duration))
        proved, defined = pending, pending
        for i, ends in image.items():
            above, below = ends.low > guess[i].low, ends.high < guess[i].high
            if has_edges:
                floor, ceiling = walls.get(i, (-np.inf, np.inf))
                above, below = above | (guess[i].low <= floor), below | (guess[i].high >= ceiling)
            defined = defined & ~is_nan(ends)
            proved = proved & above & below & defined
        if np.all(proved):
            return image
        found = {i: choose(proved, image[i], found[i]) for i in start}
        pending = defined & ~proved
        if not np.any(pending):
            break
    return found
