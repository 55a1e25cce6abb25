"""Sets of cells as formulas over small tables, so that no set needs an array as large as the grid."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from ..common.arrays import Array, Indices, mesh_blocks
from .blocks import Blocks

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class CellSet:
    """A test of the indices on `axes`, or else "&", "|" or "~" of `parts`."""

    op: str
    parts: tuple["CellSet", ...] = ()
    axes: tuple[int, ...] = ()
    test: Callable[[Indices], Any] | None = None
    blocks: Callable[[], Blocks] | None = None  # the cells that pass the test, where they can be listed so

    def __and__(self, other: "CellSet") -> "CellSet":
        return CellSet("&", (self, other))

    def __or__(self, other: "CellSet") -> "CellSet":
        return CellSet("|", (self, other))

    def __invert__(self) -> "CellSet":
        return CellSet("~", (self,))

    def evaluate(self, leaf: Callable[[Any], T], everything: Any) -> T:
        """The set in any Boolean algebra, given the value of each test there."""
        if self.op == "test":
            return leaf(self)
        parts: Iterator[Any] = (part.evaluate(leaf, everything) for part in self.parts)
        if self.op == "~":
            return ~next(parts)
        return reduce(operator.and_, parts, everything) if self.op == "&" else reduce(operator.or_, parts, ~everything)

    def contains(self, cells: Indices | Sequence[Array]) -> Array:
        """For cells given by their indices on each axis."""
        columns = cells.values() if isinstance(cells, dict) else cells
        everything = np.ones(np.broadcast_shapes(*map(np.shape, columns)), dtype=bool)
        return self.evaluate(lambda leaf: leaf.test(cells), everything) & everything

    def _tests(self) -> Iterator[Any]:
        if self.op == "test":
            yield self
        for part in self.parts:
            yield from part._tests()

    def count(self, shape: Sequence[int]) -> int:
        """Indices that no test tells apart are visited once, and weighted."""
        indices, weights, tests = {}, {}, list(self._tests())
        for axis, size in enumerate(shape):
            every, own = np.arange(size), [leaf for leaf in tests if axis in leaf.axes]
            kinds = every
            if all(leaf.blocks or len(leaf.axes) == 1 for leaf in own):
                changes = np.zeros(size + 1, dtype=bool)
                for leaf in own:
                    if leaf.blocks:
                        changes[leaf.blocks().edges[axis]] = True
                    else:
                        changes[1:size] |= np.diff(leaf.test({axis: every}))
                changes[0] = False
                kinds = np.cumsum(changes[:size])
            _, indices[axis], counts = np.unique(kinds, return_index=True, return_counts=True)
            weights[axis] = counts[kinds]
        return sum(
            int((self.contains(block) * math.prod(weights[a][i] for a, i in block.items())).sum())
            for block in mesh_blocks(indices)
        )


def where(axes: Sequence[int], test: Callable[[Indices], Any], blocks: Callable[[], Blocks] | None = None) -> CellSet:
    return CellSet("test", axes=tuple(axes), test=test, blocks=blocks)


def on_axis(axis: int, mask: Array) -> CellSet:
    return where([axis], lambda cells: mask[cells[axis]])


def union(parts: Iterable[CellSet]) -> CellSet:
    return CellSet("|", tuple(parts))


def intersection(parts: Iterable[CellSet]) -> CellSet:
    return CellSet("&", tuple(parts))


EVERYWHERE = intersection([])
NOWHERE = union([])
