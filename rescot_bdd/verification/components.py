"""Cycles in a graph that is held whole, by its strongly connected components."""

import numpy as np

from ..common.arrays import Array
from .box_graph import Edges


def cycle_through(edges: Edges, marked: Array) -> tuple[list[int], Array] | None:
    """A cycle through a marked state, and every state that shares a component with such a cycle.

    The states are the first `len(marked)` nodes. Every path between two of them passes one of the other nodes.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    sources, targets = (np.concatenate(ends, dtype=np.int32) for ends in zip(*edges, strict=True))
    states = len(marked)
    size = max(states, int(sources.max(initial=0)) + 1, int(targets.max(initial=0)) + 1)
    graph = csr_array((np.ones(len(sources), dtype=bool), (sources, targets)), shape=(size, size))
    component = connected_components(graph, connection="strong")[1]
    # No node has an edge to itself, so a state is on a cycle just if its component has company.
    own = component[:states]
    cyclic = marked & (np.bincount(component)[own] > 1)
    if not cyclic.any():
        return None
    start = int(cyclic.argmax())
    order, parent = breadth_first_order(graph, start)
    cycle = [int(order[np.isin(order, sources[targets == start])][0])]
    while cycle[-1] != start:
        cycle.append(int(parent[cycle[-1]]))
    return [node for node in reversed(cycle) if node < states], np.flatnonzero(np.isin(own, own[cyclic]))
