"""An automaton as BDDs over the memory bits, for the product with a plant."""

from collections.abc import Sequence

from ..automata.automaton import START, Automaton
from ..automata.held import HeldAutomaton
from ..engines.interface import BDD
from ..labels.labelling import Proposition
from .encoding import Encoding
from .tabulate import cells_to_bdd


def label_reading(encoding: Encoding, automaton: Automaton | HeldAutomaton, propositions: Sequence[Proposition]) -> BDD:
    """(cell, memory, next memory) for every letter that the cell may show."""
    letters = {0: encoding.valid_cells}
    for number, proposition in enumerate(propositions):
        certain, possible = (cells_to_bdd(encoding, cells) for cells in proposition)
        letters = {
            letter | value << number: showing
            for letter, cells in letters.items()
            for value, allowed in enumerate((~certain, possible))
            if (showing := cells & allowed) != encoding.false
        }
    states = range(len(automaton.colors))
    now, following = ([encoding.equal(encoding.memory, state, primed) for state in states] for primed in (False, True))
    return encoding.any_of(
        cells & encoding.any_of(now[state] & following[automaton.successors[state][letter]] for state in states)
        for letter, cells in letters.items()
    )


def live_memory(encoding: Encoding, automaton: Automaton | HeldAutomaton) -> BDD:
    """The states that can follow a label and may still accept."""
    live = (state for state, hopeless in enumerate(automaton.hopeless) if state != START and not hopeless)
    return encoding.any_of(encoding.equal(encoding.memory, state) for state in live)


def automaton_colors(encoding: Encoding, automaton: Automaton | HeldAutomaton) -> dict[int, BDD]:
    return {
        color: encoding.any_of(encoding.equal(encoding.memory, s) for s, c in enumerate(automaton.colors) if c == color)
        for color in set(automaton.colors)
    }
