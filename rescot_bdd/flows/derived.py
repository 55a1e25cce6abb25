"""Proved successor boxes, from the dynamics alone."""

import itertools
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..common.arrays import Array, Value, distinct
from .effort import Effort, choose_effort
from .given import Reach
from .integration import Integration, Scheme
from .interval import Interval, around, choose, common, hull, is_finite
from .plant import Columns, Group, Plant
from .radius import Vector
from .slopes import SLOPES, as_sloped, variables
from .taylor import MAX_ORDER

_KEPT_BLOCKS = 2**14
_BATCH = 2**13  # tubes at once, so that their arrays stay in the CPU's cache
_SMALLER, _FINER = 4, 4
_STEP_LOSS = 0.05  # cells; beyond this, a single cell's tube is repeated in shorter steps
_MAX_TIGHT_PARTS = 64

Indices = Mapping[int, Array]


def _parts(group: Group, cell: Vector) -> list[tuple[Vector, Vector]]:
    """A cell cut into equal boxes: the offset and the half-widths of each."""
    count = max(min(int(_MAX_TIGHT_PARTS ** (1 / max(len(group.states), 1))), 4), 1)
    half = {i: radius / count if i in group.states else radius for i, radius in cell.items()}
    choices = itertools.product(range(1 - count, count, 2), repeat=len(group.states))
    return [({i: k * half[i] for i, k in zip(group.states, choice, strict=True)}, half) for choice in choices]


class _Derived:
    """What flows and maps share."""

    def __init__(self, plant: Plant, group: Group) -> None:
        self.plant, self.group, self.problem = plant, group, plant.problem
        self.cell = {i: axis.width / 2 + self.problem.sensor_bound[i] for i, axis in enumerate(self.problem.axes)}

    def _tight(self, x: Vector, u: Columns, half: Vector) -> Reach:
        raise NotImplementedError

    def tight_reach(self, cells: Indices, inputs: Indices) -> Reach:
        """As `reach` of a list of pairs, with much more work."""
        x, u = self.plant.centres(self.group, cells), self.plant.input_values(self.group, inputs)
        total: Reach = []
        for offset, half in _parts(self.group, self.cell):
            part = self._tight({i: centre + offset.get(i, 0.0) for i, centre in x.items()}, u, half)
            part = [
                {i: Interval(low + offset.get(i, 0.0), high + offset.get(i, 0.0)) for i, (low, high) in box.items()}
                for box in part
            ]
            total = [{i: hull(a[i], b[i]) for i in a} for a, b in zip(total or part, part, strict=True)]
        return total


class DerivedMap(_Derived):
    def reach(self, cells: Indices, inputs: Indices) -> Reach:
        return self._tight(
            self.plant.centres(self.group, cells), self.plant.input_values(self.group, inputs), self.cell
        )

    def _tight(self, x: Vector, u: Columns, half: Vector) -> Reach:
        box = {i: around(centre, half[i]) for i, centre in x.items()}
        images = self.plant.field(self.group.axes, u, SLOPES)(variables(box, x))
        moved = {}
        for i, image in zip(self.group.axes, map(as_sloped, images), strict=True):
            radius = sum(slope.magnitude * half[j] for j, slope in image.gradient.items())
            linear = Interval(image.centre.low - radius, image.centre.high + radius)
            low, high = choose(is_finite(image.range), common(linear, image.range), Interval(np.nan, np.nan))
            moved[i] = Interval(low - x[i], high - x[i])
        levels = self.plant.disturbances(self.group)
        return [{i: Interval(low - w[i], high + w[i]) for i, (low, high) in moved.items()} for w in levels]


class DerivedFlow(_Derived):
    """A cell's centre moves by Taylor polynomials. Slopes and remainders are bounded once for a block of cells.

    Where a block meets a kink or a jump, smaller blocks are tried, and at last each cell gets a tube of its own.
    """

    def __init__(self, plant: Plant, group: Group) -> None:
        super().__init__(plant, group)
        self.integration = Integration(plant, group)

    @cached_property
    def effort(self) -> Effort:
        return choose_effort(self.integration)

    def reach(self, cells: Indices, inputs: Indices) -> Reach:
        group, edge = self.group, self.effort.edge
        x, u = self.plant.centres(group, cells), self.plant.input_values(group, inputs)
        moved = self.integration.moved(u, x, self.effort.scheme)
        indices = [*(cells[i] for i in group.states), *(inputs[j] for j in group.inputs)]
        shape = np.broadcast_shapes(*map(np.shape, indices))
        spread = self._spread(indices, edge).reshape(self.integration.levels, len(group.axes), -1)
        centre = np.array([np.broadcast_to(moved[i], shape).ravel() for i in group.axes])
        low, high = centre - spread, centre + spread
        if len(rough := np.flatnonzero(~np.isfinite((high - low).sum(axis=(0, 1))))):
            flat = [np.broadcast_to(index, shape).ravel() for index in indices]
            while edge > 1 and len(rough):
                edge = max(edge // _SMALLER, 1)
                spread = self._spread([index[rough] for index in flat], edge)
                low[..., rough], high[..., rough] = centre[:, rough] - spread, centre[:, rough] + spread
                rough = rough[~np.isfinite((high[..., rough] - low[..., rough]).sum(axis=(0, 1)))]
            if len(rough):
                numbers, which = distinct(self._numbers([index[rough] for index in flat], 1))
                ends = np.concatenate([self._own_tubes(batch) for batch in _batches(numbers)], axis=-1)
                low[..., rough], high[..., rough] = ends[..., which]
        return self._as_reach(low.reshape(*low.shape[:2], *shape), high.reshape(*low.shape[:2], *shape))

    def _as_reach(self, low: Array, high: Array) -> Reach:
        return [dict(zip(self.group.axes, map(Interval, *level), strict=True)) for level in zip(low, high, strict=True)]

    def _stacked(self, values: Vector, count: int) -> Array:
        """By disturbance, axis and point."""
        return np.stack([np.broadcast_to(values[i], (self.integration.levels, count)) for i in self.group.axes], axis=1)

    def _counts(self, edge: int) -> list[int]:
        """Blocks along each dimension of the table. A periodic axis has a turn more on each side, for its seam."""
        axes = [self.problem.axes[i] for i in self.group.states]
        counts = [-(-axis.size // edge) * self._turns(i) for i, axis in zip(self.group.states, axes, strict=True)]
        return counts + [self.problem.input_shape[j] for j in self.group.inputs]

    def _turns(self, axis: int) -> int:
        return 3 if axis in self.plant.seams(self.group) else 1

    def _numbers(self, indices: list[Array], edge: int) -> Array:
        """The block of each pair."""
        number = np.zeros((), dtype=np.int64)
        for place, (index, count) in enumerate(zip(indices, self._counts(edge), strict=True)):
            if place < len(self.group.states):
                i = self.group.states[place]
                turn, within = np.divmod(index, self.problem.shape[i])
                index = turn % 3 * (count // 3) + within // edge
            number = number * count + index
        return number.ravel()

    def _blocks(self, numbers: Array, edge: int) -> tuple[Columns, Vector, Vector]:
        """The inputs, centres and half-widths of blocks."""
        counts, group = self._counts(edge), self.group
        indices = np.unravel_index(numbers, counts) if counts else ()
        centre: dict[int, Value] = dict.fromkeys(group.rows, 0.0)
        half: dict[int, Value] = {i: self.cell[i] for i in group.rows}
        for i, index, count in zip(group.states, indices, counts, strict=False):
            axis = self.problem.axes[i]
            turn, block = np.divmod(index, count // self._turns(i))
            first, last = block * edge, np.minimum(block * edge + edge, axis.size) - 1
            centre[i] = axis.centre((first + last) / 2 + np.where(turn == 2, -1, turn) * axis.size)
            half[i] = half[i] + (last - first) * axis.width / 2
        inputs = dict(zip(group.inputs, indices[len(group.states) :], strict=True))
        return self.plant.input_values(group, inputs), centre, half

    def _block_spreads(self, numbers: Array, edge: int) -> Array:
        spreads = []
        for batch in _batches(numbers):
            u, centre, half = self._blocks(batch, edge)
            spread = self.integration.spread(
                u, centre, half, self.integration.cell if edge > 1 else half, self.effort.scheme
            )
            spreads.append(self._stacked(spread, len(batch)))
        return np.concatenate(spreads, axis=-1)

    @cached_property
    def _every_spread(self) -> Array | None:
        blocks = np.prod(self._counts(self.effort.edge), dtype=float)
        return self._block_spreads(np.arange(int(blocks)), self.effort.edge) if blocks <= _KEPT_BLOCKS else None

    def _spread(self, indices: list[Array], edge: int) -> Array:
        numbers = self._numbers(indices, edge)
        if edge == self.effort.edge and self._every_spread is not None:
            return self._every_spread.take(numbers, axis=-1)
        numbers, which = distinct(numbers)
        return self._block_spreads(numbers, edge).take(which, axis=-1)

    def _stepped(self, u: Columns, centre: Vector, half: Vector, steps: int, count: int) -> tuple[Array, Array]:
        """Both ends, stacked, and the cells that each pair loses to long steps."""
        moved, loss = self.integration.stepped(u, centre, half, steps)
        ends = np.array([self._stacked({i: box[end] for i, box in moved.items()}, count) for end in (0, 1)])
        return ends, np.broadcast_to(np.atleast_2d(loss)[0], count)

    def _own_tubes(self, numbers: Array) -> Array:
        steps = self.effort.scheme.steps
        ends, loss = self._stepped(*self._blocks(numbers, 1), steps, len(numbers))
        if len(again := np.flatnonzero(~(loss <= _STEP_LOSS))):
            finer, _ = self._stepped(*self._blocks(numbers[again], 1), _FINER * steps, len(again))
            ends[..., again] = common(Interval(*ends[..., again]), Interval(*finer))
        return ends

    def _tight(self, x: Vector, u: Columns, half: Vector) -> Reach:
        count = np.broadcast(0, *x.values(), *u.values()).size
        steps = _FINER * self.effort.scheme.steps
        scheme = Scheme(steps, _FINER * self.effort.scheme.pieces, MAX_ORDER)
        x, half = ({i: values[i] for i in self.group.rows} for values in (x, half))
        moved = self._stacked(self.integration.moved(u, x, scheme), count)
        ends = around(moved, self._stacked(self.integration.spread(u, x, half, half, scheme), count))
        if not np.all(is_finite(ends)):
            ends = common(ends, Interval(*self._stepped(u, x, half, _FINER * steps, count)[0]))
        return self._as_reach(np.asarray(ends.low), np.asarray(ends.high))


def _batches(numbers: Array) -> list[Array]:
    return np.array_split(numbers, -(-len(numbers) // _BATCH))
