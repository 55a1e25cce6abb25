"""What the rest of the code may ask of a BDD library. A variable is its level: 0 is at the top."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

from ..common.arrays import Array

Variables = frozenset[int]
TRUE, FALSE = 0, 1  # as edges of a Graph


class BDD(Protocol):
    """The library's own object, unwrapped for speed. `==` is equivalence; `<=` differs between libraries."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...
    def equiv(self, other: Self, /) -> Self: ...


class Graph(NamedTuple):
    """An edge is twice a node's number, plus 1 if complemented. Node 0 is the constant; children come first."""

    level: Array
    low: Array
    high: Array
    root: int


class Engine(Protocol):
    name: str
    true: BDD
    false: BDD
    ite: Callable[[BDD, BDD, BDD], BDD]

    def variable(self, level: int) -> BDD: ...

    def exists(self, function: BDD, variables: Variables) -> BDD: ...

    def and_exists(self, first: BDD, second: BDD, variables: Variables) -> BDD: ...

    def implies(self, first: BDD, second: BDD) -> bool: ...

    def size(self, function: BDD) -> int:
        """Its nodes. Every engine gives the same number."""

    def count(self, function: BDD, width: int) -> int:
        """The assignments to `width` variables that satisfy a function which reads no others."""

    def graph(self, function: BDD) -> Graph: ...

    def rest(self) -> None:
        """A good moment to free dead nodes."""

    def peak_nodes(self) -> int: ...


def from_graph(engine: Engine, graph: Graph) -> BDD:
    edges = [engine.true, engine.false]
    for level, low, high in zip(graph.level[1:].tolist(), graph.low[1:].tolist(), graph.high[1:].tolist(), strict=True):
        node = engine.ite(engine.variable(level), edges[high], edges[low])
        edges += (node, ~node)
    return edges[graph.root]
