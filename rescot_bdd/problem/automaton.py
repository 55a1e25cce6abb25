"""Deterministic parity automata over region names."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import SpecError
from .grid import Array

MAX_PROPOSITIONS = 12
MAX_STATES = 1024
START = 0


@dataclass(frozen=True)
class Automaton:
    """Complete, with colours on states; a run is accepted if its highest recurring colour is even.

    A letter has bit i set when proposition i holds. State 0 has read nothing yet, and nothing leads to it.
    """

    propositions: tuple[str, ...]
    colors: tuple[int, ...]
    successors: tuple[tuple[int, ...], ...]  # by state, then letter
    formula: str | None = None

    def __post_init__(self) -> None:
        states, letters = len(self.colors), 2 ** min(len(self.propositions), MAX_PROPOSITIONS + 1)
        if (
            not 2 <= states == len(self.successors) <= MAX_STATES
            or letters > 2**MAX_PROPOSITIONS
            or min(self.colors) < 0
            or any(len(row) != letters or min(row) < 1 or max(row) >= states for row in self.successors)
        ):
            raise SpecError("the automaton's tables are malformed", "Read it from an HOA file instead.")

    @cached_property
    def table(self) -> Array:
        return np.array(self.successors)

    @cached_property
    def hopeless(self) -> Array:
        """Per state, whether no continuation is accepted from it."""
        colors = np.array(self.colors)
        sources, targets = _distinct_edges(np.arange(len(colors))[:, None], self.table)
        hopeful = np.zeros(len(colors), dtype=bool)
        for top in {c for c in self.colors if c % 2 == 0}:
            hopeful |= _on_cycle(sources, targets, colors <= top, [colors == top])
        return ~_closure(hopeful, targets, sources)

    def is_monotone(self, proposition: int, value: bool) -> bool:
        """Whether an accepted word stays accepted when the proposition is changed to `value` at any steps."""
        count, letters = len(self.colors), np.arange(self.table.shape[1])
        changed = letters | 1 << proposition if value else letters & ~(1 << proposition)
        original, other = np.tile(letters, 2), np.concatenate([letters, changed])
        # Run both words side by side, and look for a loop that accepts the first but not the second.
        edges, seen, pending = [], {0}, [0]
        while pending:
            pair = pending.pop()
            following = self.table[pair // count, original] * count + self.table[pair % count, other]
            for target in set(following.tolist()):
                edges.append((pair, target))
                if target not in seen:
                    seen.add(target)
                    pending.append(target)
        sources, targets = np.array(edges).T
        first, second = np.repeat(self.colors, count), np.tile(self.colors, count)
        return not any(
            _on_cycle(sources, targets, (first <= even) & (second <= odd), [first == even, second == odd]).any()
            for even in {c for c in self.colors if c % 2 == 0}
            for odd in {c for c in self.colors if c % 2 == 1}
        )


def _distinct_edges(sources: Array, targets: Array) -> tuple[Array, Array]:
    edges = np.unique(sources * MAX_STATES + targets)
    return edges // MAX_STATES, edges % MAX_STATES


def _closure(marked: Array, sources: Array, targets: Array) -> Array:
    marked = marked.copy()
    while (fresh := marked[sources] & ~marked[targets]).any():
        marked[targets[fresh]] = True
    return marked


def _on_cycle(sources: Array, targets: Array, within: Array, visiting: Iterable[Array]) -> Array:
    """The nodes on a closed walk that stays `within` and meets every set in `visiting`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    kept = within[sources] & within[targets]
    sources, targets = sources[kept], targets[kept]
    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(len(within),) * 2)
    _, component = connected_components(graph, connection="strong")
    result = np.isin(component, component[sources][component[sources] == component[targets]])
    for wanted in visiting:
        result &= np.isin(component, component[wanted])
    return result
