"""The closed loop of a plant's controller, computed a batch of pairs at a time."""

from collections.abc import Iterator

import numpy as np

from ..common.arrays import Array
from ..common.omega import OMEGA_PLUS_ONE
from ..controller.policy import Policy
from ..flows.boxes import Boxes, Successors
from ..problem.model import Problem
from .box_graph import BoxGraph
from .budget import Budget, members, slices
from .claims import UNUSABLE, Steps, domain_fault
from .components import cycle_through
from .peeling import cycle_in_core, peel
from .plant_states import PlantStates

_LOOKUPS_AT_ONCE = 2**20


class PlantLoop:
    """A run *follows* a pair's normal box, or its high box where the state claims omega+1."""

    def __init__(self, policy: Policy, problem: Problem, budget: Budget) -> None:
        self.policy, self.problem, self.budget = policy, problem, budget
        self.states, self.successors = PlantStates(policy, problem, budget), Successors(problem)
        self.graph = BoxGraph(self.states.shape)
        self.served = np.zeros(self.states.count, dtype=bool)  # has an input
        # A controller may come from narrower boxes than `boxes` gives. These states are judged by `tight_boxes`.
        self.tight = np.zeros(self.states.count, dtype=bool)
        self.pairs = 0
        self._kept: list[tuple[Array, Array]] | None = []  # each pair's state and followed box, while they are few

    def allowed(self, states: Array) -> Array:
        memory, *cells = np.unravel_index(states, self.states.shape)
        return self.policy.allowed(cells, memory)

    def pairs_of(self, states: Array) -> Iterator[tuple[Array, Array]]:
        for some in slices(len(states), max(_LOOKUPS_AT_ONCE // self.policy.input_count, 1)):
            which, inputs = np.nonzero(self.allowed(states[some]))
            for part in slices(len(which)):
                self.budget.check()
                yield states[some][which[part]], inputs[part]

    def boxes(self, states: Array, inputs: Array) -> tuple[Boxes, Boxes]:
        """The normal and the high boxes by which these pairs are judged."""
        cells = np.unravel_index(states, self.states.shape)[1:]
        indices = np.unravel_index(inputs, self.problem.input_shape)
        both, tight = self.successors.boxes(cells, indices), self.tight[states]
        if tight.any():
            narrow = self.successors.tight_boxes([i[tight] for i in cells], [j[tight] for j in indices])
            for boxes, replacement in zip(both, narrow, strict=True):
                for column, values in zip(boxes, replacement, strict=True):
                    column[..., tight] = values
        return both

    def _keys(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        memory, ones = states // self.states.cells, np.ones(len(states), dtype=np.int64)
        normal, high = (
            np.where(on_grid, self.graph.keys([memory, *first], [ones, *np.where(on_grid, length, 1)]), UNUSABLE)
            for first, length, on_grid in self.boxes(states, inputs)
        )
        return normal, high

    def _followed(self, states: Array, normal: Array, high: Array) -> Array:
        return np.where(self.states.resilience(states) == OMEGA_PLUS_ONE, high, normal)

    def _followed_from(self, states: Array) -> Iterator[tuple[Array, Array]]:
        for sources, inputs in self.pairs_of(states):
            yield sources, self._followed(sources, *self._keys(sources, inputs))

    def _least(self, keys: Array, outside: int) -> Array:
        values, usable = np.full(len(keys), outside), keys != UNUSABLE
        values[usable] = self.states.levels[self.graph.least(keys[usable], self.states.on_entering)]
        return values

    def _steps(self, states: Array, inputs: Array, normal: Array, high: Array) -> Steps:
        after = self._least(normal, UNUSABLE)
        after_spike = np.maximum(after, 0) if np.array_equal(normal, high) else self._least(high, 0)
        return Steps(states, inputs, self.states.resilience(states), after, after_spike)

    def steps(self) -> Iterator[Steps]:
        room = self.budget.edges()
        for part in slices(self.states.count):
            for states, inputs in self.pairs_of(np.arange(part.start, part.stop)):
                normal, high = self._keys(states, inputs)
                self.served[states] = True
                self.pairs += len(states)
                if self._kept is not None and self.pairs <= room:
                    self._kept.append((states.astype(np.int32), self._followed(states, normal, high)))
                else:
                    self._kept = None
                yield self._steps(states, inputs, normal, high)

    def tightened(self, steps: Steps) -> Steps:
        self.tight[steps.state] = True
        return self._steps(steps.state, steps.input, *self._keys(steps.state, steps.input))

    def domain_fault(self) -> str | None:
        labels = self.states.labels
        for part in slices(self.states.count):
            states = np.arange(part.start, part.stop)
            cells = np.unravel_index(states, self.states.shape)[1:]
            safe, goal = labels.safe.contains(cells), labels.goal.contains(cells)
            if fault := domain_fault(self, states, self.states.level[part] > 0, self.served[part], safe, goal):
                return fault
        if self.states.overstated is not None:
            return f"{self.name_state(self.states.overstated)} claims more resilience than one of its labels gives"
        return None

    def odd_cycle(self) -> list[int] | None:
        color = self.states.color
        present = {int(rank) for batch in members(self.served) for rank in np.unique(color[batch])}
        for top in sorted((rank for rank in present if rank % 2), reverse=True):
            self.budget.check(3 * self.states.count)
            if cycle := self._cycle(self.served & (color <= top), color == top):
                return cycle
        return None

    def _cycle(self, alive: Array, marked: Array) -> list[int] | None:
        """A cycle within `alive` through a marked state, which tight boxes do not break."""
        broken = 0
        while np.any(alive & marked):
            cycle = self._cycle_if_small(alive, marked)
            if cycle is None:
                before = np.count_nonzero(alive)
                self.budget.check(6 * self.states.count)
                peel(self._spread, alive, marked, np.int32 if self.pairs < 2**31 else np.int64)
                if np.count_nonzero(alive) < before:
                    continue
                cycle = cycle_in_core(self._spread, alive, marked)
            if not cycle:
                return None
            if not self._tighten(np.array(cycle)):
                return cycle
            broken += 1
            if broken > 1:  # There may be many more, and each costs a search.
                self.tight |= alive
        return None

    def _tighten(self, states: Array) -> bool:
        """Whether that changes a followed box of these states."""
        before = [keys for _, keys in self._followed_from(states)]
        self.tight[states] = True
        return not all(map(np.array_equal, before, (keys for _, keys in self._followed_from(states))))

    def _cycle_if_small(self, alive: Array, marked: Array) -> list[int] | None:
        """None if the graph is too large to hold. Otherwise `alive` shrinks to the components that have a cycle."""
        room = self.budget.edges()
        if np.count_nonzero(alive) * self.pairs > room * np.count_nonzero(self.served):
            return None
        found, missing = [], alive
        if self._kept is not None:
            missing = alive & self.tight
            for sources, keys in self._kept:
                valid = alive[sources] & ~missing[sources]
                found.append((sources[valid], keys[valid]))
        for batch in members(missing):
            for pairs in self._followed_from(batch):
                found.append(pairs)
                if sum(len(keys) for _, keys in found) > room:
                    return None
        nodes = np.flatnonzero(alive)

        def read(entered: Array) -> tuple[Array, Array]:
            positions, states = self.states.readings(entered)
            return positions[alive[states]], np.searchsorted(nodes, states[alive[states]])

        sources, keys = map(np.concatenate, zip(*found, strict=True))
        edges = self.graph.edges(np.searchsorted(nodes, sources), keys, len(nodes), room, read)
        if edges is None:
            return None
        del found, sources, keys
        result = cycle_through(edges, marked[nodes])
        self.budget.check()
        alive[:] = False
        if result is None:
            return []
        alive[nodes[result[1]]] = True
        return nodes[result[0]].tolist()

    def _spread(self, states: Array, weights: Array, merge: np.ufunc) -> Iterator[tuple[Array, Array]]:
        """The successors of sorted states, with the merged weights of the states that they follow."""
        for sources, keys in self._followed_from(states):
            for entered, merged in self.graph.spread(keys, weights[np.searchsorted(states, sources)], merge):
                positions, targets = self.states.readings(entered)
                yield targets, merged[positions]

    def name_state(self, state: int) -> str:
        return self.states.name(state)

    def name_input(self, number: int) -> str:
        values = zip(self.problem.inputs, self.problem.input_vectors[number], strict=True)
        return "input ({})".format(", ".join(f"{name}={u:.6g}" for name, u in values))
