"""One period of a group's dynamics, with every error bounded."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ..common.arrays import Array, Value
from ..problem.program import Program
from .interval import Interval, hull
from .plant import Columns, Group, Plant
from .radius import Vector
from .taylor import TERM_SIZES, TERMS, Series
from .tube import Box, Tube

# In cells. Past these, smaller blocks or a cell's own tube do better.
_MAX_BLOCK_LOSS, _MAX_ERROR = 0.5, 0.05


class Scheme(NamedTuple):
    steps: int  # of a tube in one period
    pieces: int  # Taylor polynomials in one period; they divide `steps`
    order: int


class Integration:
    """Arrays of points are flat, except in `moved`. A tube has one more axis before that, for the disturbance."""

    def __init__(self, plant: Plant, group: Group) -> None:
        problem = plant.problem
        self.plant, self.group, self.period = plant, group, problem.period
        self.widths = {i: problem.axes[i].width for i in group.rows}
        self.cell = {i: self.widths[i] / 2 + problem.sensor_bound[i] for i in group.rows}
        levels = np.array(plant.disturbances(group))
        self.levels = len(levels)
        self._disturbance = {i: _per_level(levels[:, i]) for i in group.rows}
        trees = problem.law_trees or ()
        self._series = Series({plant.state_names[i]: trees[i] for i in group.rows}, problem.parameters)
        self._polynomials: dict[tuple[int, int], Program] = {}
        self._coefficients: dict[tuple[int, ...], Program] = {}

    def tube(self, u: Columns, centre: Vector, half: Vector, gap: Vector) -> Tube:
        return Tube(self.plant, u, centre, half, gap, self._disturbance)

    def polynomial(self, pieces: int, order: int) -> Program:
        if (pieces, order) not in self._polynomials:
            self._polynomials[pieces, order] = self._series.polynomial(order, self.period / pieces)
        return self._polynomials[pieces, order]

    def remainders(self, u: Columns, enclosure: Box, pieces: int, orders: Sequence[int]) -> list[Vector]:
        """For each order, Lagrange's bound on the error of one piece whose trajectory stays in `enclosure`."""
        following = tuple(order + 1 for order in orders)
        if following not in self._coefficients:
            self._coefficients[following] = self._series.coefficients(following)
        coefficients = self.plant.run(self._coefficients[following], u, TERM_SIZES)
        sizes = iter(cast(list[Value], coefficients(enclosure)))  # Every output is a magnitude, not an interval.
        return [{i: next(sizes) * (self.period / pieces) ** k for i in self.group.rows} for k in following]

    def moved(self, u: Columns, start: Vector, scheme: Scheme) -> Vector:
        """The undisturbed displacement of points. Summing it, not the position, keeps it precise far from 0."""
        polynomial = self.plant.run(self.polynomial(scheme.pieces, scheme.order), u, TERMS)
        moved = dict(zip(self.group.rows, polynomial(start), strict=True))
        for _ in range(scheme.pieces - 1):
            further = polynomial({i: start[i] + moved[i] for i in self.group.states})
            moved = {i: moved[i] + step for i, step in zip(moved, further, strict=True)}
        return moved

    def spread(self, u: Columns, centre: Vector, half: Vector, cell: Vector, scheme: Scheme) -> Vector:
        """For any `cell` within the block `centre` ± `half`: how far from `moved` of its centre it can end.

        It is NaN where the dynamics are not smooth all along the block's way, or vary too much to be worth it.
        """
        tube, error = self.tube(u, centre, half, cell), np.zeros(())
        for _ in range(scheme.pieces):
            enclosure = advance(tube, self.period / scheme.steps, scheme.steps // scheme.pieces)
            # The tube takes in the error, so that it also holds the points that `moved` goes on from.
            (remainder,) = self.remainders(u, enclosure, scheme.pieces, [scheme.order])
            tube.widen(remainder)
            error = error + self.in_cells(remainder)
        served = tube.smooth & (np.atleast_2d(error)[0] <= _MAX_ERROR)
        if half is not cell:
            served = served & (np.atleast_2d(self.in_cells(tube.box_loss))[0] <= _MAX_BLOCK_LOSS)
        return {i: np.where(served, radius, np.nan) for i, radius in tube.spread.items()}

    def stepped(self, u: Columns, centre: Vector, half: Vector, steps: int) -> tuple[Box, Value]:
        """The displacement of each box by its own tube, which needs no smoothness, and the cells lost to long steps."""
        tube = self.tube(u, centre, half, {})
        for _ in range(steps):
            tube.advance(self.period / steps)
        moved = {i: Interval(low - centre[i], high - centre[i]) for i, (low, high) in tube.box.items()}
        return moved, self.in_cells(tube.step_loss)

    def in_cells(self, lengths: Vector) -> Value:
        """The largest along the group's own axes."""
        largest: Value = 0.0
        for i in self.group.axes:
            largest = np.maximum(largest, lengths[i] / self.widths[i])
        return largest


def _per_level(bounds: Array) -> Value:
    return float(bounds[0]) if bounds[0] == bounds[-1] else bounds[:, None]


def advance(tube: Tube, h: float, steps: int) -> Box:
    """Returns a box that holds the tube during all these steps."""
    tube.advance(h)
    enclosure = tube.enclosure
    for _ in range(steps - 1):
        tube.advance(h)
        enclosure = {i: hull(ends, tube.enclosure[i]) for i, ends in enclosure.items()}
    return enclosure
