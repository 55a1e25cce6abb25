"""Which cells touch a region or lie inside it, and which points it holds."""

import math
from collections.abc import Sequence

import numpy as np

from ..problem.grid import TOLERANCE, Array
from ..problem.model import Problem
from ..problem.regions import Box, Region
from .cellset import CellSet, intersection, on_axis, union, where
from .convex import Body, bodies

Piece = list[Array]  # a product set: per axis, a mask over its atoms
_WHOLE_SPACE = (Box({}),)


class _Atoms:
    """One axis, cut at the ends of some boxes into single points and the open intervals between them.

    Positions are in cells from the grid's lower face. Atom 2k is a point, and atom 2k + 1 follows it.
    """

    def __init__(self, problem: Problem, number: int, boxes: Sequence[Box]) -> None:
        self.name, self.axis = list(problem.states)[number], problem.axes[number]
        self.widening = problem.sensor_bound[number] / self.axis.width
        size = self.axis.size
        ends = np.array([self._ends(box) for box in (*_WHOLE_SPACE, *boxes)]).ravel()
        points = np.sort(ends % size if self.axis.periodic else ends)
        points = points[np.diff(points, prepend=-np.inf) > TOLERANCE]
        self.cuts = np.append(points, points[0] + size) if self.axis.periodic else points
        self.samples = np.column_stack([self.cuts[:-1], (self.cuts[:-1] + self.cuts[1:]) / 2]).ravel()

    def _ends(self, box: Box) -> tuple[float, float]:
        axis = self.axis
        low, high = ((x - axis.lower) / axis.width for x in box.bounds.get(self.name, (-math.inf, math.inf)))
        if axis.periodic:
            return (low, high) if high - low < axis.size else (0, axis.size)
        least, most = -self.widening - 2, axis.size + self.widening + 2
        return min(max(low, least), most), min(max(high, least), most)

    def of(self, box: Box) -> Array:
        low, high = self._ends(box)
        past = self.samples - low + TOLERANCE
        past = past % self.axis.size if self.axis.periodic else past
        return (past >= 0) & (past <= high - low + 2 * TOLERANCE)

    def cells_meeting(self, atoms: Array) -> Array:
        size, mask = self.axis.size, np.zeros(self.axis.size, dtype=bool)
        for atom in np.flatnonzero(atoms):
            low, high = self.cuts[atom // 2] - self.widening - 1, self.cuts[(atom + 1) // 2] + self.widening
            slack = -TOLERANCE if atom % 2 else TOLERANCE
            first, last = math.ceil(low - slack), math.floor(high + slack)
            if self.axis.periodic:
                mask[(first % size + np.arange(min(last - first + 1, size))) % size] = True
            else:
                mask[max(first, 0) : max(last + 1, 0)] = True
        return mask


def _subtract(piece: Piece, hole: Piece) -> list[Piece]:
    common = [a & b for a, b in zip(piece, hole, strict=True)]
    if not all(mask.any() for mask in common):
        return [piece]
    rests = [(i, a & ~b) for i, (a, b) in enumerate(zip(piece, hole, strict=True))]
    return [[*common[:i], rest, *piece[i + 1 :]] for i, rest in rests if rest.any()]


def _body_cells(problem: Problem, body: Body, touching: bool) -> CellSet:
    axes = [problem.axes[i] for i in body.axes]
    half = np.array([axis.width for axis in axes]) * (0.5 + (TOLERANCE if touching else -TOLERANCE))
    half += problem.sensor_bound[list(body.axes)]
    test = body.touches if touching else body.covers
    return where(body.axes, lambda cells: test([problem.axes[i].centre(cells[i]) for i in body.axes], half))


def meeting(problem: Problem, region: Region | None, without: Region = ()) -> CellSet:
    """The cells that, widened by the sensor error, hold a point of `region` outside `without`.

    None is the whole space. The answer is exact for boxes, and errs towards more cells for other shapes.
    """
    region = _WHOLE_SPACE if region is None else region
    boxes = [shape for shape in (*region, *without) if isinstance(shape, Box)]
    atoms = [_Atoms(problem, i, boxes) for i in range(len(problem.axes))]
    holes = [[a.of(shape) for a in atoms] for shape in without if isinstance(shape, Box)]

    def remainder(box: Box) -> CellSet:
        pieces = [[a.of(box) for a in atoms]]
        for hole in holes:
            pieces = [rest for piece in pieces for rest in _subtract(piece, hole)]
        return union(
            intersection(on_axis(i, atoms[i].cells_meeting(mask)) for i, mask in enumerate(piece) if not mask.all())
            for piece in pieces
        )

    def curved(shapes: Region, touching: bool) -> CellSet:
        found = [body for shape in shapes if not isinstance(shape, Box) for body in bodies(problem, shape)]
        return union(_body_cells(problem, body, touching) for body in found)

    cells = union(remainder(shape) for shape in region if isinstance(shape, Box))
    if not all(isinstance(shape, Box) for shape in region):
        cells |= curved(region, touching=True) & remainder(*_WHOLE_SPACE)
    return cells & ~curved(without, touching=False)


def inside(problem: Problem, region: Region) -> CellSet:
    return ~meeting(problem, None, without=region)


class PointTest:
    """Whether states, given as rows, lie in a region."""

    def __init__(self, problem: Problem, region: Region) -> None:
        self.problem, names = problem, list(problem.states)
        self.boxes = [
            [(names.index(name), *ends) for name, ends in shape.bounds.items()]
            for shape in region
            if isinstance(shape, Box)
        ]
        self.bodies = [body for shape in region if not isinstance(shape, Box) for body in bodies(problem, shape)]

    def __call__(self, states: Array) -> Array:
        axes, result = self.problem.axes, np.zeros(len(states), dtype=bool)
        for box in self.boxes:
            within = np.ones(len(states), dtype=bool)
            for i, low, high in box:
                x = states[:, i]
                if not axes[i].periodic:
                    within &= (low <= x) & (x <= high)
                elif high - low < axes[i].period:
                    within &= x - np.floor((x - low) / axes[i].period) * axes[i].period <= high
            result |= within
        for body in self.bodies:
            result |= body.covers([axes[i].wrap(states[:, i]) for i in body.axes], np.zeros(len(body.axes)))
        return result
