"""From numpy tables to BDDs, with one `ite` per distinct node."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from typing import Any

from ..common.arrays import Indices
from ..labels.blocks import Blocks
from ..labels.cellset import CellSet
from .encoding import BDD, Encoding
from .tables import Bit, Folded, Mapper, Table

_CELLS_PER_BLOCK = 100  # a block's BDD costs about as much as a table of this many cells


def unfold(encoding: Encoding, folded: Folded, bits: Sequence[Bit], leaves: list[BDD]) -> BDD:
    """The BDD that is `leaves[i]` wherever the table holds its i-th distinct value."""
    nodes, ite = leaves, encoding.bdd.ite
    for bit, (lows, highs) in zip(reversed(bits), folded.layers, strict=True):
        variable = encoding.variable(bit)
        nodes = [ite(variable, nodes[h], nodes[k]) for k, h in zip(lows.tolist(), highs.tolist(), strict=True)]
    return nodes[0]


def chunks(
    encoding: Encoding, compute: Callable[[Indices], Sequence[Any]], dimensions: Iterable[int], mapper: Mapper = map
) -> Iterator[tuple[BDD, list[Bit], list[Folded]]]:
    """For each chunk of a table: the indices that it covers, the bits that vary in it, and its columns."""
    sizes = {d: encoding.sizes[d] for d in dimensions}
    table = Table(compute, sizes, encoding.bits(sizes))
    numbers = table.chunks()
    for number, columns in zip(numbers, mapper(table, numbers), strict=True):
        corner = table.corner(number)
        literals = ((encoding.variable((d, digit)), corner[d] >> digit & 1) for d, digit in table.fixed_bits)
        yield encoding.all_of(v if is_set else ~v for v, is_set in literals), list(table.free_bits), columns


def _blocks_to_bdd(encoding: Encoding, blocks: Blocks) -> BDD:
    below = cache(encoding.below)

    @cache
    def between(axis: int, first: int, last: int) -> BDD:
        return below(axis, last + 1) & ~below(axis, first)

    return encoding.any_of(
        reduce(operator.and_, map(between, blocks.axes, first, last))
        for first, last in zip(blocks.first.tolist(), blocks.last.tolist(), strict=True)
    )


def cells_to_bdd(encoding: Encoding, cells: CellSet) -> BDD:
    def test(leaf: Any) -> BDD:
        if leaf.blocks and _CELLS_PER_BLOCK * len(leaf.blocks().first) < math.prod(
            encoding.sizes[d] for d in leaf.axes
        ):
            return _blocks_to_bdd(encoding, leaf.blocks())
        return encoding.any_of(
            covered & unfold(encoding, column, bits, [encoding.true if v else encoding.false for v in column.leaves])
            for covered, bits, (column,) in chunks(encoding, lambda indices: [leaf.test(indices)], leaf.axes)
        )

    return cells.evaluate(test, encoding.true) & encoding.valid_cells
