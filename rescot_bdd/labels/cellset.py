"""Sets of cells as formulas over small tables, so that no set needs an array as large as the grid."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol, Self, TypeVar

import numpy as np

from ..common.arrays import Array, Indices, mesh_blocks
from .blocks import Blocks


class Algebra(Protocol):
    """Masks and BDDs are both Boolean algebras."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...


T = TypeVar("T", bound=Algebra)
Test = Callable[[Indices], Array]  # a mask of the cells that pass


@dataclass(frozen=True, eq=False)
class CellSet:
    """A test of the indices on `axes`, or else "&", "|" or "~" of `parts`."""

    op: str
    parts: tuple["CellSet", ...] = ()
    axes: tuple[int, ...] = ()
    test: Test | None = None
    blocks: Callable[[], Blocks] | None = None  # the cells that pass the test, where they can be listed so

    def __and__(self, other: "CellSet") -> "CellSet":
        return CellSet("&", (self, other))

    def __or__(self, other: "CellSet") -> "CellSet":
        return CellSet("|", (self, other))

    def __invert__(self) -> "CellSet":
        return CellSet("~", (self,))

    def evaluate(self, leaf: Callable[["CellSet"], T], everything: T) -> T:
        """The set in any Boolean algebra, given the value of each test there."""
        if self.op == "test":
            return leaf(self)
        parts = (part.evaluate(leaf, everything) for part in self.parts)
        if self.op == "~":
            return ~next(parts)
        return reduce(operator.and_, parts, everything) if self.op == "&" else reduce(operator.or_, parts, ~everything)

    def contains(self, cells: Indices | Sequence[Array]) -> Array:
        """For cells given by their indices on each axis."""
        indices = cells if isinstance(cells, Mapping) else dict(enumerate(cells))
        everything = np.ones(np.broadcast_shapes(*map(np.shape, indices.values())), dtype=bool)
        return self.evaluate(lambda leaf: leaf._passes(indices), everything) & everything

    def _passes(self, cells: Indices) -> Array:
        assert self.test is not None
        return self.test(cells)

    def _tests(self) -> Iterator["CellSet"]:
        if self.op == "test":
            yield self
        for part in self.parts:
            yield from part._tests()

    def count(self, shape: Sequence[int]) -> int:
        """Indices that no test tells apart are visited once, and weighted."""
        indices, weights, tests = {}, {}, list(self._tests())
        for axis, size in enumerate(shape):
            kinds = _kinds([leaf for leaf in tests if axis in leaf.axes], axis, size)
            _, indices[axis], counts = np.unique(kinds, return_index=True, return_counts=True)
            weights[axis] = counts[kinds]
        return sum(
            int((self.contains(block) * math.prod(weights[a][i] for a, i in block.items())).sum())
            for block in mesh_blocks(indices)
        )


def _kinds(tests: Sequence[CellSet], axis: int, size: int) -> Array:
    """A number for each index on `axis`. Neighbours share one if none of `tests` tells them apart."""
    every = np.arange(size)
    if not all(leaf.blocks or len(leaf.axes) == 1 for leaf in tests):
        return every
    changes = np.zeros(size + 1, dtype=bool)
    for leaf in tests:
        if leaf.blocks:
            changes[leaf.blocks().edges[axis]] = True
        else:
            changes[1:size] |= np.diff(leaf._passes({axis: every}))
    changes[0] = False
    return np.cumsum(changes[:size])


def where(axes: Sequence[int], test: Test, blocks: Callable[[], Blocks] | None = None) -> CellSet:
    return CellSet("test", axes=tuple(axes), test=test, blocks=blocks)


def on_axis(axis: int, mask: Array) -> CellSet:
    return where([axis], lambda cells: mask[cells[axis]])


def union(parts: Iterable[CellSet]) -> CellSet:
    return CellSet("|", tuple(parts))


def intersection(parts: Iterable[CellSet]) -> CellSet:
    return CellSet("&", tuple(parts))


EVERYWHERE = intersection([])
NOWHERE = union([])
