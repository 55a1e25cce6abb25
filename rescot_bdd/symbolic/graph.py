"""BDDs as plain arrays and back. dd's own dump and load can crash the process on a bad path or file."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .encoding import BDD, Encoding

TRUE, FALSE = 0, 1
_EXACT_FLOAT_BITS = 53


class Graph(NamedTuple):
    """An edge is twice a node's number, plus 1 if complemented. Node 0 is the constant; children come first."""

    level: Array
    low: Array
    high: Array
    root: int


def _visit(function: BDD, known: dict[int, int], nodes: list[int]) -> int:
    # int() of a function is its node's address plus a constant, with the complement mark in the lowest bit.
    address = int(function)
    edge = known.get(address | 1)
    if edge is None:
        nodes += (function.level, _visit(function.low, known, nodes), _visit(function.high, known, nodes))
        edge = known[address | 1] = 2 * len(known)
    return edge | address & 1


def to_graph(encoding: Encoding, function: BDD) -> Graph:
    nodes = [len(encoding.bdd.vars), TRUE, TRUE]
    root = _visit(function, {int(encoding.true) | 1: TRUE}, nodes)
    level, low, high = np.array(nodes, dtype=np.int64).reshape(-1, 3).T
    return Graph(level, low, high, root)


def from_graph(encoding: Encoding, graph: Graph) -> BDD:
    bdd, edges = encoding.bdd, [encoding.true, encoding.false]
    for level, low, high in np.column_stack(graph[:3])[1:].tolist():
        node = bdd.ite(bdd.var(bdd.var_at_level(level)), edges[high], edges[low])
        edges += (node, ~node)
    return edges[graph.root]


def count(encoding: Encoding, function: BDD, dimensions: Iterable[int]) -> int:
    """The exact number of indices over `dimensions` that satisfy `function`, which mentions no others."""
    width = len(encoding.bits(dimensions))
    if width <= _EXACT_FLOAT_BITS:
        return int(function.count(width))
    graph, counts = to_graph(encoding, function), [2**width, 0]
    for low, high in zip(graph.low[1:].tolist(), graph.high[1:].tolist(), strict=True):
        own = (counts[low] + counts[high]) // 2
        counts += (own, 2**width - own)
    return counts[graph.root]
