"""The paper's bimodal transition system, with the objective."""

from collections.abc import Sequence
from dataclasses import dataclass

from .encoding import BDD, Encoding, or_forall
from .relation import Factor, Relation


@dataclass(frozen=True)
class Arena:
    """A state is a cell, and the controller's memory after it has read that cell's label."""

    encoding: Encoding
    nor: Relation
    high: Relation
    dist: Sequence[Factor]  # per axis, high & ~nor: a high successor costs a spike if any of these holds
    safe: BDD
    goal: BDD  # has won for good
    colors: dict[int, BDD]
    reading: BDD  # the next memory, given a cell and the memory on entering it
    transitions: int
    unenclosed: int = 0  # pairs from safe cells with no finite normal box

    def has_spikes(self) -> bool:
        """Whether any usable pair has a spike edge, be it to the outside."""
        encoding = self.encoding
        edges = (encoding.bdd.exist(encoding.names(f.dimensions, primed=True), f.bdd) for f in self.dist)
        return self.safe & self.nor.domain & (~self.high.domain | encoding.any_of(edges)) != encoding.false

    def states_of(self, pairs: BDD) -> BDD:
        return self.encoding.bdd.exist(self.encoding.input_names, pairs)

    def starting_cells(self, states: BDD) -> BDD:
        """The cells in which a fresh controller is in `states`, whatever label it reads."""
        encoding, memory = self.encoding, [self.encoding.memory]
        primed = or_forall(~encoding.unchanged(memory), states, encoding.names(memory))
        entered = or_forall(~self.reading, primed, encoding.names(memory, primed=True))
        return encoding.bdd.exist(encoding.names(memory), entered & encoding.equal(encoding.memory, 0)) & encoding.valid_cells
