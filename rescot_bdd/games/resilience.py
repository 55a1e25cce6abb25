"""Finite resilience: the regions W(1), W(2), ... W(omega), where W(k) survives k - 1 spikes.

Each level is one round of the paper's Algorithm 2. A state is ranked once it has dropped out of a region.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..engines.interface import BDD
from ..symbolic.arena import Arena
from .game import Game
from .parity import parity


class Level(NamedTuple):
    region: BDD
    kept: BDD  # the high actions that stay in the level below
    actions: BDD  # the normal actions of those pairs


def strategy_pruning(arena: Arena, unranked: BDD) -> BDD:
    """Keep the pairs that can reach no ranked state, by `nor` or by `dist`; their union is `high`."""
    return arena.high.confined(unranked) & arena.high.domain


def disturbance_update(arena: Arena, pruned: Game, unranked: BDD) -> BDD:
    """Rank the states where every usable input lets a spike reach a ranked state. Returns the others."""
    return unranked & (arena.goal | pruned.states_of(pruned.actions))


def risk_update(arena: Arena, pruned: Game, unranked: BDD, known_to_win: BDD) -> BDD:
    """Rank the states that cannot win the pruned game while keeping off ranked ones. Returns the others."""
    return parity(pruned, arena.colors, unranked, known_to_win)


def levels(arena: Arena, endless: BDD, finished: Sequence[BDD] = ()) -> Iterator[Level]:
    """W(1), W(2), ... until one equals the one before.

    `endless`, the states of resilience omega+1, wins every level, so no level spends time on it. Nor are
    the regions already `finished` solved again.
    """
    last, known = None, iter(finished)
    while True:
        kept = arena.encoding.true if last is None else strategy_pruning(arena, last)
        pruned = Game(arena.nor, arena.normal_actions(kept))
        if (region := next(known, None)) is None:
            unranked = arena.safe if last is None else disturbance_update(arena, pruned, last)
            region = risk_update(arena, pruned, unranked, endless)
        yield Level(region, kept, pruned.actions)
        if region == last:
            return
        last = region
