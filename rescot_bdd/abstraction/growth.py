"""Where a cell can be after one period, as a displacement of its centre and a radius around that."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..errors import SpecError
from .flow import rk4_displacement
from .plant import Columns, Plant
from .radius import Matrix, affine, grow


class Reach(NamedTuple):
    displacement: Columns
    radii: list[Columns]  # one for each disturbance bound


class Growth(Protocol):
    def reach(self, rows: Sequence[int], x: Columns, u: Columns, disturbances: Sequence[Columns]) -> Reach: ...


def initial_radius(plant: Plant) -> dict[int, Any]:
    problem = plant.problem
    return {i: axis.width / 2 + problem.sensor_bound[i] for i, axis in enumerate(problem.axes)}


def map_displacement(plant: Plant, rows: Sequence[int], x: Columns, u: Columns) -> dict[int, Any]:
    return {i: image - x[i] for i, image in zip(rows, plant.field(rows, u)(x), strict=True)}


class GivenGrowth:
    """SCOTS's abstraction, from the user's growth bound."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    def matrix(self, rows: Sequence[int], u: Columns) -> Matrix:
        trees = {key: tree for key, tree in self.plant.problem.growth_trees.items() if key[0] in rows}
        bound = dict(zip(trees, self.plant.bind(list(trees.values()), u)({}), strict=True))
        for (i, j), entry in bound.items():
            key = ("growth_bound", self.plant.state_names[i], self.plant.state_names[j])
            if not np.isfinite(entry).all():
                raise SpecError("the entry is NaN or infinite for some input", "Make it finite for all.", key)
            if np.any(entry < 0) and (i != j or self.plant.problem.discrete):
                remedy = "It bounds the size of a derivative: wrap it in abs()."
                raise SpecError(f"the entry is negative ({np.min(entry):.6g})", remedy, key)
        return bound

    def reach(self, rows: Sequence[int], x: Columns, u: Columns, disturbances: Sequence[Columns]) -> Reach:
        plant, problem = self.plant, self.plant.problem
        bound, radius = self.matrix(rows, u), initial_radius(plant)
        if problem.discrete:
            return Reach(map_displacement(plant, rows, x, u), [affine(bound, rows, radius, w) for w in disturbances])
        moved = rk4_displacement(plant.field(rows, u), rows, x, problem.period, problem.substeps)
        radii: list[Columns] = [grow(bound, {i: radius[i] for i in rows}, w, problem.period) for w in disturbances]
        return Reach(dict(zip(rows, moved, strict=True)), radii)
