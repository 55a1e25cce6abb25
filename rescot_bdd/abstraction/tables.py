"""Tables over several grid dimensions, computed in chunks and folded into decision graphs.

Dimensions are numbered: the state axes, then the input axes, then the controller's memory.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..problem.grid import Array, along

Bit = tuple[int, int]  # a dimension, and a binary digit of its index
Indices = Mapping[int, Array]
# Like the built-in map. It may run the calls in other threads or processes, and keeps their order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

CHUNK_BITS = 16


def digits(size: int) -> int:
    return max(size - 1, 0).bit_length()


def distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct values of a flat integer array, and where each entry stands among them."""
    least = keys.min()
    span = int(keys.max() - least) + 1
    if span > 16 * len(keys):
        ordered = np.sort(keys)
        values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        return values, np.searchsorted(values, keys)
    shifted = keys - least
    present = np.zeros(span, dtype=bool)
    present[shifted] = True
    values = np.flatnonzero(present)
    position = np.empty(span, dtype=np.int64)
    position[values] = np.arange(len(values))
    return values + least, position[shifted]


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


def mesh_blocks(indices: Mapping[int, Array], limit: int = 2**18) -> Iterator[dict[int, Array]]:
    """Open meshes of at most about `limit` points that together cover the product of `indices`."""
    pieces, room = {}, limit
    for place, (dimension, values) in reversed(list(enumerate(indices.items()))):
        length = max(min(len(values), room), 1)
        room //= length
        parts = (values[start : start + length] for start in range(0, len(values), length))
        pieces[dimension] = [along(part, place, len(indices)) for part in parts]
    return (dict(zip(pieces, block, strict=True)) for block in itertools.product(*pieces.values()))
