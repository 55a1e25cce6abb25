"""Tables over several grid dimensions, computed in chunks and folded into decision graphs.

Dimensions are numbered: the state axes, then the input axes, then the controller's memory.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, Indices, along, distinct

Bit = tuple[int, int]  # a dimension, and a binary digit of its index
# Like the built-in map. It may run the calls in other threads or processes, and keeps their order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

CHUNK_BITS = 16


class Folded(NamedTuple):
    """A table as a decision graph. Each layer, lowest first, lists its nodes' two children in the one below."""

    leaves: Array
    layers: list[tuple[Array, Array]]


def fold(entries: Array) -> Folded:
    """`entries` is flat, with the lowest bit of the variable order varying fastest."""
    leaves, nodes = distinct(entries)
    layers, count = [], len(leaves)
    while len(nodes) > 1:
        keys, nodes = distinct(nodes[0::2] * count + nodes[1::2])
        layers.append((keys // count, keys % count))
        count = len(keys)
    return Folded(leaves, layers)


@dataclass(frozen=True)
class Table:
    """Integer columns that `compute` gives for an open mesh of indices. A chunk fixes the topmost bits."""

    compute: Callable[[Indices], Sequence[Any]]
    sizes: Mapping[int, int]  # by dimension
    bits: Sequence[Bit]  # in variable order, with the high bits of each dimension first

    @property
    def fixed_bits(self) -> Sequence[Bit]:
        return self.bits[:-CHUNK_BITS]

    @property
    def free_bits(self) -> Sequence[Bit]:
        return self.bits[-CHUNK_BITS:]

    def corner(self, chunk: int) -> dict[int, int]:
        corner = dict.fromkeys(self.sizes, 0)
        for place, (dimension, digit) in enumerate(reversed(self.fixed_bits)):
            corner[dimension] |= (chunk >> place & 1) << digit
        return corner

    def chunks(self) -> list[int]:
        """The chunks that hold more than spare bit patterns."""
        every = range(2 ** len(self.fixed_bits))
        return [c for c in every if all(i < self.sizes[d] for d, i in self.corner(c).items())]

    def __call__(self, chunk: int) -> list[Folded]:
        free = sorted(self.free_bits, key=lambda bit: (bit[0], -bit[1]))
        dimensions, corner = sorted(self.sizes), self.corner(chunk)
        padded = [2 ** sum(bit[0] == d for bit in free) for d in dimensions]
        real = [min(length, self.sizes[d] - corner[d]) for d, length in zip(dimensions, padded, strict=True)]
        mesh = {d: along(corner[d] + np.arange(real[k]), k, len(real)) for k, d in enumerate(dimensions)}
        # Spare patterns repeat the last entry: any value will do, and this one keeps the graph small.
        source = np.arange(math.prod(real)).reshape(real)
        if real != padded:
            source = np.pad(source, [(0, p - r) for p, r in zip(padded, real, strict=True)], mode="edge")
        source = source.reshape([2] * len(free)).transpose([free.index(bit) for bit in self.free_bits]).ravel()
        columns = (np.broadcast_to(column, real).astype(np.int64).ravel() for column in self.compute(mesh))
        return [fold(column[source]) for column in columns]
