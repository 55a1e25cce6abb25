"""The names of regions on a map, clear of the paths and of each other."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Array
from .figures import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FONT_SIZE = 9
_SHRINKAGE = 0.8  # The layout is not final yet, and may leave the map this much smaller.
_POINTS_PER_STEP = 12
_MAX_PATH_POINTS = 50_000


def _along(path: Array) -> Array:
    """Points along a line, which has rows of NaN where the pen is lifted."""
    shares = np.linspace(0, 1, max(min(_POINTS_PER_STEP, _MAX_PATH_POINTS // len(path)), 1))[:, None, None]
    points = np.vstack([path, (path[:-1] + shares * np.diff(path, axis=0)).reshape(-1, 2)])
    return points[np.isfinite(points).all(axis=1)]


def _places(mask: Array, half: Array) -> Array:
    """Centres for a name of this half size, best first, as shares of the map: by the region's border, then in it."""
    rows, columns = np.nonzero(mask)
    x, y = columns / (mask.shape[1] - 1), rows / (mask.shape[0] - 1)
    places = []
    for share in (0.5, 0.25, 0.75, 0.05, 0.95):
        column = columns == np.quantile(columns, share, method="nearest")
        row = rows == np.quantile(rows, share, method="nearest")
        across, top, bottom, level = x[column][0], y[column].max(), y[column].min(), y[row][0]
        places += [(across, top + half[1]), (across, top - half[1]), (across, bottom + half[1])]
        places += [(across, bottom - half[1]), (x[row].max() + half[0], level), (x[row].min() - half[0], level)]
    return np.clip(places, np.minimum(half, 0.5), np.maximum(1 - half, 0.5))


def draw_names(ax: "Axes", masks: Mapping[str, Array], paths: Sequence[Array], extent: Sequence[float]) -> None:
    """Each mask covers `extent`. Where no place is free, a name lies beneath the paths."""
    origin, span = np.array(extent[::2]), np.subtract(extent[1::2], extent[::2])
    size = np.array(ax.bbox.size) * 72 / ax.figure.dpi * _SHRINKAGE
    taken = (np.vstack([np.empty((0, 2)), *map(_along, paths)]) - origin) / span
    for name, mask in masks.items():
        half = np.array([0.3 * _FONT_SIZE * len(name) + 5, 0.5 * _FONT_SIZE + 4]) / size
        places = _places(mask, half)
        place = places[np.argmin([(np.abs(taken - each) < half).all(axis=1).sum() for each in places])]
        filling = np.array(list(itertools.product(np.linspace(-0.8, 0.8, 9), (-0.8, 0, 0.8))))
        taken = np.vstack([taken, place + filling * half])
        x, y = origin + place * span
        frame = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
        label = ax.text(
            x, y, printable(name), ha="center", va="center", size=_FONT_SIZE, parse_math=False, bbox=frame, zorder=2.5
        )
        label.set_in_layout(False)
