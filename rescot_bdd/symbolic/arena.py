"""The paper's bimodal transition system, with the objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..automata.automaton import START
from .encoding import BDD, Encoding, and_exists, or_forall
from .relation import Factor, Relation


@dataclass(frozen=True)
class Arena:
    """A state is a cell, and the controller's memory after it has read that cell's label."""

    encoding: Encoding
    nor: Relation
    high: Relation
    dist: Sequence[Factor]  # per axis, high & ~nor: a high successor costs a spike if any of these holds
    usable: BDD  # the usable pairs, each with its kinds of span
    safe: BDD
    goal: BDD  # has won for good
    colors: dict[int, BDD]
    reading: BDD  # the next memory, given a cell and the memory on entering it
    transitions: int
    unenclosed: int = 0  # pairs from safe cells with no finite normal box

    def has_spikes(self) -> bool:
        """Whether any usable pair has a spike edge, be it to the outside."""
        encoding = self.encoding
        if self.high is self.nor:
            return False
        edges = (encoding.bdd.exist(encoding.names(f.dimensions, primed=True), f.bdd) for f in self.dist)
        return self.safe & self.usable & (~self.high.domain | encoding.any_of(edges)) != encoding.false

    @cached_property
    def _actions(self) -> BDD:
        """The normal and the high action of each usable pair."""
        encoding, read = self.encoding, self.nor.action_names | self.high.action_names
        return encoding.bdd.exist({*encoding.input_names, *encoding.kind_names} - read, self.usable)

    def normal_actions(self, high_actions: BDD) -> BDD:
        """The normal actions of the usable pairs that have one of `high_actions`."""
        return and_exists(high_actions, self._actions, self.high.action_names - self.nor.action_names)

    @cached_property
    def high_actions(self) -> BDD:
        """Those of the usable pairs that no spike takes off the grid."""
        return and_exists(self.high.domain, self._actions, self.nor.action_names - self.high.action_names)

    def pairs_of(self, actions: BDD) -> BDD:
        """The usable pairs that have one of `actions`, be they normal or high."""
        exist, kinds = self.encoding.bdd.exist, set(self.encoding.kind_names)
        return and_exists(actions, exist(kinds - actions.support, self.usable), kinds)

    def starting_cells(self, states: BDD) -> BDD:
        """The cells in which a fresh controller is in `states`, whatever label it reads."""
        encoding, memory = self.encoding, [self.encoding.memory]
        primed = or_forall(~encoding.unchanged(memory), states, encoding.names(memory))
        entered = or_forall(~self.reading, primed, encoding.names(memory, primed=True))
        fresh = encoding.equal(encoding.memory, START) & encoding.valid_cells
        return and_exists(entered, fresh, encoding.names(memory))
