"""One game: a relation, and the actions that the controller may use."""

from dataclasses import dataclass, field

from ..symbolic.encoding import BDD, and_exists
from ..symbolic.relation import Relation


@dataclass
class Trace:
    """What a fixpoint did, kept when its strategy is wanted."""

    moves: list[BDD] = field(default_factory=list)  # winning actions, in sets for disjoint states
    layers: list[BDD] = field(default_factory=list)  # the states won so far, as that set grew

    def extend(self, other: "Trace") -> None:
        self.moves += other.moves
        self.layers += other.layers


class Game:
    def __init__(self, relation: Relation, actions: BDD) -> None:
        self.relation, self.actions = relation, actions
        self.nothing = relation.encoding.false

    def states_of(self, actions: BDD) -> BDD:
        return self.relation.encoding.bdd.exist(self.relation.action_names, actions)

    def pre(self, states: BDD) -> BDD:
        """The states that can force the next one into `states`."""
        return and_exists(self.relation.confined(states), self.actions, self.relation.action_names)
