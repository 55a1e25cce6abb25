"""One game: a relation, and the pairs that the controller may use."""

from dataclasses import dataclass, field

from ..symbolic.encoding import BDD, and_exists
from ..symbolic.relation import Relation


@dataclass
class Trace:
    """What a fixpoint did, kept when its strategy is wanted."""

    moves: list[BDD] = field(default_factory=list)  # actions, each set for the states first won by it
    layers: list[BDD] = field(default_factory=list)  # the states won so far, as that set grew

    def extend(self, other: "Trace") -> None:
        self.moves += other.moves
        self.layers += other.layers


class Game:
    def __init__(self, relation: Relation, pairs: BDD) -> None:
        self.relation, self.pairs = relation, pairs
        self.nothing = relation.encoding.false
        self._actions = relation.actions_of(pairs)

    def states_with(self, actions: BDD) -> BDD:
        """The states that may use one of `actions`."""
        return and_exists(actions, self._actions, self.relation.action_names)

    def pre(self, states: BDD) -> BDD:
        """The states that can force the next one into `states`."""
        return self.states_with(self.relation.confined(states))

    def strategy(self, trace: Trace) -> BDD:
        return self.relation.pairs_of(self.relation.encoding.any_of(trace.moves)) & self.pairs
