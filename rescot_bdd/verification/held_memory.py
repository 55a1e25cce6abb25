"""The automaton's memory during a hold."""

import numpy as np

from ..automata.automaton import START
from ..automata.held import HeldAutomaton
from ..common.arrays import Array


def memory_fault(held: HeldAutomaton) -> str | None:
    """Each memory must stand for one state of the objective's automaton, and keep the top colour since a decision."""
    base, meaning, pending = held.base, {START: START}, [START]
    for memory in pending:
        state = meaning[memory]
        moves = {(int(held.restart[memory]), state, 0)}
        for target, own in zip(held.successors[memory], base.successors[state], strict=True):
            moves.add((target, own, max(held.colors[memory], base.colors[own])))
        for target, own, color in sorted(moves):
            if target not in meaning:
                meaning[target] = own
                pending.append(target)
            if meaning[target] != own:
                return f"memory {target} stands for the automaton's states {meaning[target]} and {own}"
            if held.colors[target] != color:
                return f"after memory {memory}, memory {target} has the colour {held.colors[target]}, not {color}"
    return None


def before_last_sample(held: HeldAutomaton, memory: int, letters: Array, hold: int) -> Array:
    """The memories that a decision and then `hold` - 1 of these letters can give."""
    reached = held.restart[[memory]]
    for _ in range(hold - 1):
        before, reached = reached, np.unique(held.table[np.ix_(reached, letters)])
        if np.array_equal(before, reached):
            break
    return reached
