"""Unions of blocks. A block is a range of integers on each axis, both ends included."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array, Indices

_MAX_TABLE = 2**24
_WORD = 64
_FEW_HOLES = 48
_WIDE = 0.6  # as a share of the length to be halved

Ranges = tuple[Array, Array]  # the first and the last integers, by block and then axis


def _overlapping(blocks: Ranges, first: Array, last: Array) -> Array:
    return np.all((blocks[0] <= last) & (first <= blocks[1]), axis=1)


def _select(blocks: Ranges, which: Array) -> Ranges:
    return blocks[0][which], blocks[1][which]


def _joined(parts: list[Ranges]) -> Ranges:
    return np.concatenate([first for first, _ in parts]), np.concatenate([last for _, last in parts])


def clipped(blocks: Ranges, first: Array, last: Array) -> Ranges:
    """Their parts within one block."""
    kept = _select(blocks, _overlapping(blocks, first, last))
    return np.maximum(kept[0], first), np.minimum(kept[1], last)


def wrapped(blocks: Ranges, axis: int, period: int) -> Ranges:
    """The same blocks modulo `period` on one axis. Those that cross its end become two."""
    first, last = blocks[0].copy(), blocks[1].copy()
    length = np.minimum(last[:, axis] - first[:, axis] + 1, period)
    first[:, axis] = np.where(length == period, 0, first[:, axis] % period)
    last[:, axis] = first[:, axis] + length - 1
    beyond = _select((first, last), last[:, axis] >= period)
    beyond[0][:, axis] = 0
    beyond[1][:, axis] -= period
    last[:, axis] = np.minimum(last[:, axis], period - 1)
    return _joined([(first, last), beyond])


def _punched(blocks: Ranges, low: Array, high: Array) -> Ranges:
    """The blocks without one hole."""
    hit = _overlapping(blocks, low, high)
    if not hit.any():
        return blocks
    parts, (first, last) = [_select(blocks, ~hit)], _select(blocks, hit)
    for k in range(len(low)):
        below, above = _select((first, last), first[:, k] < low[k]), _select((first, last), last[:, k] > high[k])
        below[1][:, k], above[0][:, k] = low[k] - 1, high[k] + 1
        parts += [below, above]
        first[:, k], last[:, k] = np.maximum(first[:, k], low[k]), np.minimum(last[:, k], high[k])
    return _joined(parts)


def subtract(blocks: Ranges, holes: Ranges) -> Ranges:
    if not len(blocks[0]):
        return blocks
    low, high = blocks[0].min(axis=0), blocks[1].max(axis=0)
    holes = clipped(holes, low, high)
    shares = (holes[1] - holes[0] + 1) / (high - low + 1)
    # Halving keeps each hole away from most of the pieces, unless the holes are so wide that both halves get them.
    if len(shares) > _FEW_HOLES and shares[:, k := shares.mean(axis=0).argmin()].mean() < _WIDE:
        lower_end, upper_start = high.copy(), low.copy()
        lower_end[k] = (low[k] + high[k]) // 2
        upper_start[k] = lower_end[k] + 1
        return _joined([subtract(clipped(blocks, *half), holes) for half in ((low, lower_end), (upper_start, high))])
    # Large holes go first, and leave less for the small ones to cut up.
    for i in np.argsort(-shares.prod(axis=1), kind="stable"):
        blocks = _punched(blocks, holes[0][i], holes[1][i])
    return blocks


@dataclass(frozen=True, eq=False)
class Blocks:
    """Cells, as blocks of their indices on `axes`."""

    axes: tuple[int, ...]
    first: Array
    last: Array

    @cached_property
    def edges(self) -> dict[int, Array]:
        """By axis, the indices at which a block starts, or has just ended."""
        ends = np.concatenate([self.first, self.last + 1])
        return {axis: np.flatnonzero(np.bincount(ends[:, k])) for k, axis in enumerate(self.axes)}

    @cached_property
    def _edges_passed(self) -> dict[int, Array]:
        return {axis: np.cumsum(np.bincount(edges, minlength=1)) for axis, edges in self.edges.items()}

    def _stretches(self, axis: int, indices: Array) -> Array:
        return self._edges_passed[axis].take(indices, mode="clip")

    @cached_property
    def _table(self) -> Array | None:
        """One entry for each stretch between edges, unless those are too many."""
        shape = [len(edges) + 1 for edges in self.edges.values()]
        if math.prod(shape) > _MAX_TABLE:
            return None
        table = np.zeros(shape, dtype=bool)
        starts, stops = (
            np.column_stack([self._stretches(axis, ends[:, k]) for k, axis in enumerate(self.axes)]).tolist()
            for ends in (self.first, self.last + 1)
        )
        for start, stop in zip(starts, stops, strict=True):
            table[tuple(map(slice, start, stop))] = True
        return table

    def contains(self, cells: Indices) -> Array:
        if self._table is not None:
            return self._table[tuple(self._stretches(axis, cells[axis]) for axis in self.axes)]
        columns = [np.asarray(cells[axis]) for axis in self.axes]
        result = np.zeros(np.broadcast_shapes(*map(np.shape, columns)), dtype=bool)
        if not result.size:
            return result
        low, high = np.array([(column.min(), column.max()) for column in columns]).T
        first, last = clipped((self.first, self.last), low, high)
        for start in range(0, len(first), _WORD):
            # One bit for each block. The last word is filled up with repeats.
            chosen = np.minimum(start + np.arange(_WORD), len(first) - 1)
            bits = ~np.zeros((), dtype=np.uint64)
            for k, column in enumerate(columns):
                within = (first[chosen, k] <= column[..., None]) & (column[..., None] <= last[chosen, k])
                bits = bits & np.ascontiguousarray(np.packbits(within, axis=-1)).view(np.uint64)[..., 0]
            result |= bits != 0
        return result
