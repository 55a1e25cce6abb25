"""BDDs that compare a difference of indices with bounds from a table, built straight from the table's graph.

Going down the variable order, a state is a node of the table and the part of the difference read so far. States
that the remaining bits can no longer change are settled at once. Going up again, equal states merge, so the engine
is asked for each node of the result once.
"""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, distinct
from ..engines.interface import BDD, Engine, Layer
from .tables import Folded, merged

_NEVER, _ALWAYS = -2, -1  # settled states; as indices they pick the last two entries of a layer
_FAR = 2**40


class Bounds(NamedTuple):
    """For each node of a layer, over all the entries beneath it."""

    least_low: Array
    most_high: Array
    most_low: Array
    least_high: Array

    def above(self, layer: Layer) -> "Bounds":
        picks = (np.minimum, np.maximum, np.maximum, np.minimum)
        return Bounds(*(pick(ends[layer[0]], ends[layer[1]]) for pick, ends in zip(picks, self, strict=True)))


def within(
    engine: Engine,
    table: Folded,
    table_levels: Sequence[int],
    weights: Mapping[int, int],
    ends: tuple[Array, Array],
    shifts: Sequence[int] = (0,),
    marks: Sequence[BDD] | None = None,
) -> BDD:
    """Whether the sum of the `weights` of the true variables, plus one of `shifts`, lies between the table's `ends`.

    `ends` and `marks` have an entry for each distinct value of the table. Where the answer is yes, it is the mark.
    """
    empty = ends[0] > ends[1]
    low, high = np.where(empty, _FAR, ends[0]), np.where(empty, -_FAR, ends[1])
    bounds = [Bounds(low, high, low, high)]
    for layer in table.layers:
        bounds.append(bounds[-1].above(layer))
    levels, depth = sorted({*table_levels, *weights}), len(table.layers)
    least = sum(min(weight, 0) for weight in weights.values())
    most = sum(max(weight, 0) for weight in weights.values())

    def settle(nodes: Array, sums: Array) -> tuple[Array, Array, Array]:
        """The distinct open states, and for each state given, its number among them or how it is settled."""
        own, numbers = bounds[depth], np.full(len(nodes), _NEVER)
        is_open = (sums + most >= own.least_low[nodes]) & (sums + least <= own.most_high[nodes])
        if marks is None:
            always = (sums + least >= own.most_low[nodes]) & (sums + most <= own.least_high[nodes])
            numbers[always] = _ALWAYS
            is_open &= ~always
        if not is_open.any():
            return nodes[:0], sums[:0], numbers
        nodes, sums = nodes[is_open], sums[is_open]
        base, count = sums.min(), len(own.least_low)
        # The sums share their low bits, and small keys are quicker to tell apart.
        varying = int(np.bitwise_or.reduce(sums - base))
        shift = max((varying & -varying).bit_length() - 1, 0)
        keys, numbers[is_open] = distinct((sums - base >> shift) * count + nodes)
        steps, nodes = np.divmod(keys, count)
        return nodes, (steps << shift) + base, numbers

    nodes, sums, roots = settle(np.zeros(len(shifts), dtype=np.int64), np.array(shifts, dtype=np.int64))
    children = []
    for level in levels:
        weight = weights.get(level, 0)
        least, most = least - min(weight, 0), most - max(weight, 0)
        sides = [nodes, nodes]
        if level in table_levels:
            depth -= 1
            sides = [side[nodes] for side in table.layers[depth]]
        nodes, sums, numbers = settle(np.concatenate(sides), np.concatenate([sums, sums + weight]))
        children.append(numbers.astype(np.int32))

    known: dict[BDD, int] = {engine.false: 0, engine.true: 1}
    marked = np.array([known.setdefault(mark, len(known)) for mark in marks or ()], dtype=np.int64)
    layers, count, names = [], len(known), np.append(marked[nodes], [0, 1])
    for level, numbers in zip(reversed(levels), reversed(children), strict=True):
        low, high = (np.append(names[side], names[-2:]) for side in np.split(numbers, 2))
        layer, names = merged(low, high, count)
        layers.append((level, layer))
        count = len(layer[0])
    functions = engine.assemble(list(known), layers)
    return reduce(operator.or_, (functions[name] for name in names[roots]))
