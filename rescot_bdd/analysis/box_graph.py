"""Successor boxes as a layered graph, for the verifier. Boxes that overlap share most of their edges."""

import math
from collections.abc import Sequence

import numpy as np

from ..abstraction.tables import distinct
from ..problem.grid import Array


class BoxKeys:
    """Names a box by one integer: its extent's number, and its lowest corner in an array of `shape`."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape, self.size = tuple(shape), math.prod(shape)
        self.extents: dict[tuple[int, ...], int] = {(1,) * len(shape): 0}

    def number(self, extent: Sequence[int]) -> int:
        return self.extents.setdefault(tuple(extent), len(self.extents))

    def __call__(self, first: Sequence[Array], count: Sequence[Array]) -> Array:
        if not len(first[0]):
            return np.zeros(0, dtype=np.int64)
        codes, which = distinct(np.ravel_multi_index([c - 1 for c in count], self.shape))
        extents = np.column_stack(np.unravel_index(codes, self.shape)) + 1
        numbers = np.array([self.number(extent) for extent in extents.tolist()])
        return numbers[which] * self.size + np.ravel_multi_index(first, self.shape, mode="wrap")


class BoxGraph:
    """Each layer cuts the boxes of the one before into slices along one axis. The last layer is single cells."""

    def __init__(self, keys: BoxKeys, boxes: Array) -> None:
        nodes, self.entry = np.unique(boxes, return_inverse=True)
        self.layers: list[tuple[Array, Array]] = []  # each node's number of children, and all the children
        for axis, size in enumerate(keys.shape):
            extents = list(keys.extents)
            lengths = np.array([extent[axis] for extent in extents])
            sliced = np.array([keys.number((*extent[:axis], 1, *extent[axis + 1 :])) for extent in extents])
            extent, corner = np.divmod(nodes, keys.size)
            counts, stride = lengths[extent], math.prod(keys.shape[axis + 1 :])
            if np.all(counts == 1):
                continue
            index = corner // stride % size
            moved = (np.repeat(index - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())) % size
            rest = sliced[extent] * keys.size + corner - index * stride
            nodes, children = np.unique(np.repeat(rest, counts) + moved * stride, return_inverse=True)
            self.layers.append((counts.astype(np.int32), children.astype(np.int32)))
        self.cells = nodes

    def least(self, values: Array) -> Array:
        """For each box given, the least of `values` over its cells."""
        values = values[self.cells]
        for counts, children in reversed(self.layers):
            values = np.minimum.reduceat(values[children], np.cumsum(counts) - counts)
        return values[self.entry]

    def edges(self, sources: Array, first_node: int) -> tuple[list[tuple[Array, Array]], Array]:
        """Edges from each box's source through new nodes, numbered from `first_node`, and the node of each cell."""
        edges = [(sources, first_node + self.entry)]
        for counts, children in self.layers:
            parents = np.repeat(first_node + np.arange(len(counts), dtype=np.int32), counts)
            first_node += len(counts)
            edges.append((parents, first_node + children))
        return edges, first_node + np.arange(len(self.cells))
