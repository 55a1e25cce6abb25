"""Transition relations as conjunctions of factors, and their predecessor."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .encoding import BDD, Encoding, or_forall

_FEW_KIND_BITS = 6


class Factor(NamedTuple):
    """Constrains the primed bits of `dimensions`, given the state and the action."""

    dimensions: Sequence[int]
    bdd: BDD


class Relation:
    """The successors of an action in `domain` are those that every factor allows.

    An action is all that this relation needs to know of an input: the input axes that it reads, and for some
    state axes only the kind of span that the input gives. Outside `domain` it has no successor, or one off
    the grid. Each stage is one step, the last first, and its factors are quantified in the order given.
    """

    def __init__(
        self, encoding: Encoding, stages: Sequence[Sequence[Factor]], domain: BDD, on_step: Callable[[], None]
    ) -> None:
        self.encoding, self.stages, self.domain = encoding, stages, domain
        self._on_step = on_step
        self._steps = []
        read = domain.support
        for factors in stages:
            # Priming by a join, unlike `let`, goes through the computed table.
            moving = [d for factor in factors for d in factor.dimensions]
            self._steps.append((~encoding.unchanged(moving), encoding.names(moving)))
            self._steps += [(~factor.bdd, encoding.names(factor.dimensions, primed=True)) for factor in factors]
            read = read.union(*(factor.bdd.support for factor in factors))
        self.action_names = read & {*encoding.input_names, *encoding.kind_names}
        self.has_few_kinds = len(read & set(encoding.kind_names)) <= _FEW_KIND_BITS
        # While recent results live, the computed table answers for all that has not changed since.
        self._recent: deque[BDD] = deque(maxlen=2 * len(self._steps))

    def confined(self, states: BDD) -> BDD:
        """The actions with no successor outside `states`. It means nothing outside `domain`."""
        self._on_step()
        for excluded, variables in self._steps:
            states = or_forall(excluded, states, variables)
            self._recent.append(states)
        return states
