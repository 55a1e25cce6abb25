"""Named regions, drawn over a map."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Array, Value
from ..labels.convex import bodies
from ..labels.geometry import PointTest
from ..problem.model import Problem
from ..problem.regions import Box, Shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RASTER = 700


def _shadow(problem: Problem, shape: Shape, values: Mapping[int, Value]) -> Array:
    """Whether the shape has a point with these coordinates, whatever its others are."""
    names, axes = list(problem.states), problem.axes
    if isinstance(shape, Box):
        result = np.ones((), dtype=bool)
        for i in (i for i in values if names[i] in shape.bounds):
            points = np.repeat(np.reshape(values[i], (-1, 1)), len(names), axis=1)
            test = PointTest(problem, (Box({names[i]: shape.bounds[names[i]]}),))
            result = result & test(points).reshape(np.shape(values[i]))
        return result
    touched = np.zeros((), dtype=bool)
    for body in bodies(problem, shape):
        centre = [np.asarray(values.get(i, (axes[i].lower + axes[i].upper) / 2)) for i in body.axes]
        reach = [0.0 if i in values else axes[i].size * axes[i].width / 2 for i in body.axes]
        touched = touched | body.touches(centre, np.array(reach))
    return touched


def draw_regions(
    ax: "Axes", problem: Problem, shown: Sequence[int], fixed: Mapping[int, float], extent: Sequence[float]
) -> None:
    x, y = np.linspace(extent[0], extent[1], _RASTER), np.linspace(extent[2], extent[3], _RASTER)
    values: dict[int, Value] = {**fixed, **dict(zip(shown, (x[None, :], y[:, None]), strict=False))}
    for name in problem.regions:
        whole = largest = np.zeros((_RASTER, _RASTER), dtype=bool)
        for shape in problem.union([name]):
            part = np.broadcast_to(_shadow(problem, shape, values), whole.shape)
            whole, largest = whole | part, max(largest, part, key=np.count_nonzero)
        if not whole.any():
            continue
        # An empty frame closes the outlines that run into the edge of the map.
        framed = np.pad(whole, 1).astype(float)
        grid = (np.pad(x, 1, mode="edge"), np.pad(y, 1, mode="edge"), framed)
        obstacle = name in problem.objective.avoid
        drawn = {list(problem.states)[i] for i in values}
        if obstacle and all(set(shape.axes) <= drawn for shape in problem.union([name])):
            ax.contourf(*grid, levels=[0.5, 1.5], colors=["#444444"])
        ax.contour(*grid, levels=[0.5], colors=["black"], linewidths=1.1, linestyles="dashed" if obstacle else "solid")
        rows, columns = np.nonzero(largest)
        middle = columns[np.abs(columns - columns.mean()).argmin()]
        top = rows[columns == middle].max()
        _name(ax, name, (x[middle], y[top]), below=top > 0.93 * _RASTER)


def _name(ax: "Axes", name: str, place: tuple[float, float], below: bool) -> None:
    label = ax.annotate(
        "".join(character if character.isprintable() else " " for character in name),
        place,
        xytext=(0, -4 if below else 4),
        textcoords="offset points",
        ha="center",
        va="top" if below else "bottom",
        fontsize=9,
        parse_math=False,
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
        zorder=5,
    )
    label.set_in_layout(False)
