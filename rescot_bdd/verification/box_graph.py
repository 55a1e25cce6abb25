"""Boxes of cells, cut into slices one axis at a time. Boxes that overlap share most of their slices."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..common.arrays import Array

SLICES_AT_ONCE = 2**19

Edges = list[tuple[Array, Array]]  # sources and targets


def _distinct(keys: Array) -> tuple[Array, Array]:
    """As `np.unique` with its inverse. Keys come in sorted runs, on which a merge sort is faster."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    fresh = np.ones(len(keys), dtype=bool)
    fresh[1:] = ordered[1:] != ordered[:-1]
    inverse = np.empty(len(keys), dtype=np.int64)
    inverse[order] = np.cumsum(fresh) - 1
    return ordered[fresh], inverse


def _parts(counts: Array) -> Iterator[slice]:
    """Runs of boxes that have about SLICES_AT_ONCE slices together."""
    ends, start = np.cumsum(counts), 0
    while start < len(counts):
        stop = int(np.searchsorted(ends, ends[start] + SLICES_AT_ONCE, side="right"))
        yield slice(start, stop)
        start = stop


class BoxGraph:
    """A box in an array of `shape` is one integer, its key. The key of a single cell is the cell's flat number."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape, self.size = tuple(shape), math.prod(shape)
        self.strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        # A batch of states is long on the last axes, so most slices are shared there.
        self.axes = tuple(axis for axis in reversed(range(len(shape))) if shape[axis] > 1)

    def keys(self, first: Sequence[Array], count: Sequence[Array]) -> Array:
        extent = np.ravel_multi_index([length - 1 for length in count], self.shape)
        return extent * self.size + np.ravel_multi_index(first, self.shape, mode="wrap")

    def _lengths(self, keys: Array, axis: int) -> Array:
        return keys // (self.size * self.strides[axis]) % self.shape[axis] + 1

    def _cut(self, keys: Array, lengths: Array, axis: int) -> Array:
        """The slices of each box in turn."""
        stride, size = self.strides[axis], self.shape[axis]
        index = keys // stride % size
        rest = keys - ((lengths - 1) * self.size + index) * stride
        moved = np.repeat(index - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
        moved[moved >= size] -= size
        return np.repeat(rest, lengths) + moved * stride

    def least(self, keys: Array, values: Array) -> Array:
        return self.merged(keys, values, np.minimum)

    def merged(self, keys: Array, values: Array, merge: np.ufunc, depth: int = 0) -> Array:
        """For each box, the flat `values` of its cells, merged."""
        if depth == len(self.axes):
            return values[keys]
        boxes, which = _distinct(keys)
        lengths, result = self._lengths(boxes, self.axes[depth]), np.empty(len(boxes), dtype=values.dtype)
        for part in _parts(lengths):
            below = self.merged(self._cut(boxes[part], lengths[part], self.axes[depth]), values, merge, depth + 1)
            result[part] = merge.reduceat(below, np.cumsum(lengths[part]) - lengths[part])
        return result[which]

    def spread(self, keys: Array, weights: Array, merge: np.ufunc, depth: int = 0) -> Iterator[tuple[Array, Array]]:
        """The boxes' cells in batches, each with the merged weights of boxes that hold it. A cell may recur."""
        if len(keys) == 0:
            return
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        boxes, weights = keys[starts], merge.reduceat(weights[order], starts)
        if depth == len(self.axes):
            yield boxes, weights
            return
        lengths = self._lengths(boxes, self.axes[depth])
        for part in _parts(lengths):
            below = self._cut(boxes[part], lengths[part], self.axes[depth])
            yield from self.spread(below, np.repeat(weights[part], lengths[part]), merge, depth + 1)

    def edges(
        self, sources: Array, keys: Array, first_node: int, limit: int, read: Callable[[Array], tuple[Array, Array]]
    ) -> Edges | None:
        """Paths from each source to what `read` gives for its box's cells, or None if they need over `limit` edges.

        The nodes on the way are numbered from `first_node`. `read` returns positions among the cells, and nodes.
        """
        boxes, which = _distinct(keys)
        edges = [(sources.astype(np.int32), (first_node + which).astype(np.int32))]
        limit -= len(keys)
        for axis in self.axes:
            lengths = self._lengths(boxes, axis)
            limit -= int(lengths.sum())
            if limit < 0:
                return None
            parents = np.repeat(first_node + np.arange(len(boxes), dtype=np.int32), lengths)
            first_node += len(boxes)
            boxes, which = _distinct(self._cut(boxes, lengths, axis))
            edges.append((parents, (first_node + which).astype(np.int32)))
        positions, targets = read(boxes)
        return [*edges, ((first_node + positions).astype(np.int32), targets.astype(np.int32))]
