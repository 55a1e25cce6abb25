"""SCOTS's successor boxes, from the user's growth bound."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..common.arrays import Array, Value
from ..common.errors import SpecError
from .interval import Interval, around
from .plant import Columns, Group, Plant
from .radius import Matrix, affine, grow
from .runge_kutta import rk4_displacement

# For each disturbance bound and each axis of a group: where a cell ends, measured from its centre.
Reach = list[dict[int, Interval]]


def given_matrix(plant: Plant, rows: Sequence[int], u: Columns) -> Matrix:
    trees = {key: tree for key, tree in plant.problem.growth_trees.items() if key[0] in rows}
    bound = dict(zip(trees, plant.bind(list(trees.values()), u)({}), strict=True))
    for (i, j), entry in bound.items():
        key = ("growth_bound", plant.state_names[i], plant.state_names[j])
        if not np.isfinite(entry).all():
            raise SpecError("the entry is NaN or infinite for some input", "Make it finite for all.", key)
        if np.any(entry < 0) and (i != j or plant.problem.discrete):
            remedy = "It bounds the size of a derivative: wrap it in abs()."
            raise SpecError(f"the entry is negative ({np.min(entry):.6g})", remedy, key)
    return bound


class GivenGrowth:
    def __init__(self, plant: Plant, group: Group) -> None:
        self.plant, self.group = plant, group

    def reach(self, cells: Mapping[int, Array], inputs: Mapping[int, Array]) -> Reach:
        plant, problem, rows = self.plant, self.plant.problem, self.group.rows
        x, u = plant.centres(self.group, cells), plant.input_values(self.group, inputs)
        bound, field = given_matrix(plant, rows, u), plant.field(rows, u)
        radius = {i: axis.width / 2 + problem.sensor_bound[i] for i, axis in enumerate(problem.axes)}
        levels = [dict(enumerate(w)) for w in plant.disturbances(self.group)]
        moved: list[Value]
        if problem.discrete:
            moved = [image - x[i] for i, image in zip(rows, field(x), strict=True)]
            radii = [affine(bound, rows, radius, w) for w in levels]
        else:
            moved = rk4_displacement(field, rows, x, problem.period, problem.substeps)
            radii = [grow(bound, {i: radius[i] for i in rows}, w, problem.period) for w in levels]
        return [{i: around(moved[rows.index(i)], r[i]) for i in self.group.axes} for r in radii]

    tight_reach = reach
