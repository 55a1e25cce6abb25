"""Cycles in a graph too large to hold, with one counter a state. Edges are computed anew whenever they are needed.

A state on a cycle through a marked state can be reached from a marked state, and has a predecessor. Dropping
the others until none is left to drop leaves nothing just if there is no such cycle ("one way catch them young").
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..common.arrays import Array
from .budget import members, slices

# For some states, a weight for each and a way to merge weights: batches of successors, with the weights of their edges.
Spread = Callable[[Array, Array, np.ufunc], Iterator[tuple[Array, Array]]]


def _flood(start: Array, visit: Callable[[Array], Iterator[Array]]) -> None:
    """Visit the states of the mask `start`, then those that the visits yield, and so on."""
    batches = members(start)
    while found := [fresh.astype(np.int32) for batch in batches for fresh in visit(batch) if len(fresh)]:
        front = np.concatenate(found)
        front.sort()
        batches = iter([front[part] for part in slices(len(front))])


def peel(spread: Spread, alive: Array, marked: Array, counter: type[np.signedinteger]) -> None:
    """Drop from `alive` what no marked state reaches, and then, repeatedly, what has no predecessor."""
    marked = marked & alive
    reached, incoming = marked.copy(), np.zeros(len(alive), dtype=counter)

    def count(states: Array) -> Iterator[Array]:
        for targets, edges in spread(states, np.ones(len(states), dtype=counter), np.add):
            np.add.at(incoming, targets, edges.astype(counter))
            fresh = np.unique(targets[alive[targets] & ~reached[targets]])
            reached[fresh] = True
            yield fresh

    def drop(states: Array) -> Iterator[Array]:
        for targets, edges in spread(states, np.ones(len(states), dtype=counter), np.add):
            np.subtract.at(incoming, targets, edges.astype(counter))
            fresh = np.unique(targets[alive[targets] & (incoming[targets] == 0)])
            alive[fresh] = False
            yield fresh

    _flood(marked, count)
    np.logical_and(reached, incoming, out=alive)
    reached ^= alive  # now those that start without a predecessor
    _flood(reached, drop)


def cycle_in_core(spread: Spread, alive: Array, marked: Array) -> list[int]:
    """A cycle through a marked state, among states from which `peel` drops none."""
    parent = np.full(len(alive), -1, dtype=np.int32)

    def adopt(states: Array) -> Iterator[Array]:
        for targets, sources in spread(states, states, np.minimum):
            new = alive[targets] & (parent[targets] < 0)
            parent[targets[new]] = sources[new]
            yield np.unique(targets[new & ~marked[targets]])

    _flood(marked & alive, adopt)
    # Every state has a parent, and an unmarked one was found after its parent. So parents lead round such a cycle.
    state, seen = int(alive.argmax()), np.zeros(len(alive), dtype=bool)
    while not seen[state]:
        seen[state] = True
        state = int(parent[state])
    cycle = [int(parent[state])]
    while cycle[-1] != state:
        cycle.append(int(parent[cycle[-1]]))
    return cycle[::-1]
