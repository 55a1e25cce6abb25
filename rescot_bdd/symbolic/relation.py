"""Transition relations as conjunctions of factors, and their predecessor."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .encoding import BDD, Encoding, and_exists, or_forall


class Factor(NamedTuple):
    """Constrains the primed bits of `dimensions`, given the state and the action."""

    dimensions: Sequence[int]
    bdd: BDD


class Relation:
    """The successors of a pair in `domain` are those that every factor allows.

    Any other pair has no successor, or one off the grid. The fixpoints run on actions, not inputs: where a
    factor reads only the kind of span that an input gives, all inputs of one kind are one action. `link`
    ties each pair to its kinds.

    Each stage is one step of time, the last first: its factors are quantified in the order given.
    """

    def __init__(
        self, encoding: Encoding, stages: Sequence[Sequence[Factor]], domain: BDD, link: BDD, on_step: Callable[[], None]
    ) -> None:
        self.encoding, self.stages, self.domain, self.link = encoding, stages, domain, link
        self._on_step = on_step
        self._steps = []
        read: set[str] = set()
        for factors in stages:
            # Priming by a join, unlike `let`, goes through the computed table.
            moving = [d for factor in factors for d in factor.dimensions]
            self._steps.append((~encoding.unchanged(moving), encoding.names(moving)))
            self._steps += [(~factor.bdd, encoding.names(factor.dimensions, primed=True)) for factor in factors]
            read = read.union(*(factor.bdd.support for factor in factors))
        self._kinds = encoding.names(range(encoding.memory + 1, len(encoding.sizes)))
        self._hidden_inputs = [name for name in encoding.input_names if name not in read]
        self.action_names = [*self._kinds, *(name for name in encoding.input_names if name in read)]
        # While recent results live, the computed table answers for all that has not changed since.
        self._recent: deque[BDD] = deque(maxlen=2 * len(self._steps))

    def confined(self, states: BDD) -> BDD:
        """The actions with no successor outside `states`. It means nothing for those of no pair in `domain`."""
        self._on_step()
        for excluded, variables in self._steps:
            states = or_forall(excluded, states, variables)
            self._recent.append(states)
        return states

    def actions_of(self, pairs: BDD) -> BDD:
        return and_exists(pairs & self.domain, self.link, self._hidden_inputs)

    def pairs_of(self, actions: BDD) -> BDD:
        return and_exists(actions, self.link, self._kinds) & self.domain

    def pairs_within(self, states: BDD) -> BDD:
        """The pairs whose successors are all in `states`."""
        return self.pairs_of(self.confined(states))
