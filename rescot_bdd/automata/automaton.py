"""Deterministic parity automata over region names."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.errors import SpecError

MAX_PROPOSITIONS = 12
MAX_STATES = 1024
START = 0
_FEW_EDGE_PAIRS = 256  # beyond this, trying every letter is quicker than trying every pair of edges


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

    @cached_property
    def _edges(self) -> list[dict[int, int]]:
        """Per state and successor, the letters that lead there, as the bits of one integer."""
        return [
            {target: _as_bits(row == target) for target in set(targets)}
            for row, targets in zip(self.table, self.successors, strict=True)
        ]

    def _side_by_side(self, proposition: int, value: bool) -> tuple[Array, Array]:
        """The edges between pairs of states. The second reads the first's letter, or that letter changed."""
        count, bit, letters = len(self.colors), 1 << proposition, np.arange(self.table.shape[1])
        changed = letters | bit if value else letters & ~bit
        settled = _as_bits(changed == letters)
        # Each edge of the second run is also taken on the letters that change into one of its own.
        lenient = [
            {target: on | ((on & settled) >> bit if value else (on & settled) << bit) for target, on in edges.items()}
            for edges in self._edges
        ]
        following: dict[int, Array] = {}
        seen, pending = np.arange(count**2) == 0, [0]
        while pending:
            first, second = divmod(pair := pending.pop(), count)
            ours, theirs = self._edges[first].items(), lenient[second].items()
            if len(ours) * len(theirs) <= _FEW_EDGE_PAIRS:
                targets = np.array([a * count + b for a, on in ours for b, also in theirs if on & also])
            else:
                reached, row = np.zeros(count**2, dtype=bool), self.table[first] * count
                reached[row + self.table[second]] = reached[row + self.table[second, changed]] = True
                targets = np.flatnonzero(reached)
            following[pair], fresh = targets, targets[~seen[targets]]
            seen[fresh] = True
            pending += fresh.tolist()
        sources = np.repeat(list(following), [len(targets) for targets in following.values()])
        return sources, np.concatenate(list(following.values()))

    @cached_property
    def _monotone(self) -> dict[tuple[int, bool], bool]:
        return {}

    def is_monotone(self, proposition: int, value: bool) -> bool:
        """Whether an accepted word stays accepted when the proposition is changed to `value` at any steps."""
        if (proposition, value) not in self._monotone:
            # Look for a loop that accepts the word but not the changed one.
            sources, targets = self._side_by_side(proposition, value)
            first, second = np.repeat(self.colors, len(self.colors)), np.tile(self.colors, len(self.colors))
            self._monotone[proposition, value] = not any(
                _on_cycle(sources, targets, (first <= even) & (second <= odd), [first == even, second == odd]).any()
                for even in {c for c in self.colors if c % 2 == 0}
                for odd in {c for c in self.colors if c % 2 == 1}
            )
        return self._monotone[proposition, value]

    def safe_guess(self, proposition: int) -> bool | None:
        """The value to assume where the true one is unknown: the worse one, if one is always worse."""
        return next((not better for better in (True, False) if self.is_monotone(proposition, better)), None)

    @cached_property
    def stored_guesses(self) -> dict[int, bool]:
        """What a controller file says that `safe_guess` gives. Only a running controller takes its word."""
        return {}


def _as_bits(mask: Array) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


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
