"""Omega against omega+1, and one controller for all levels."""

from collections.abc import Sequence
from typing import NamedTuple

from ..resilience import OMEGA, OMEGA_PLUS_ONE
from ..symbolic.arena import Arena
from ..symbolic.encoding import BDD
from ..symbolic.relation import Relation
from .fixpoints import reachability
from .game import Game, Trace
from .parity import parity
from .resilience import Level


class Solution(NamedTuple):
    regions: dict[int, BDD]  # the states of at least each resilience, lowest first
    strategy: BDD


def _win(arena: Arena, relation: Relation, pairs: BDD, within: BDD) -> tuple[BDD, BDD]:
    game, trace = Game(relation, pairs), Trace()
    return parity(game, arena.colors, within, arena.goal, trace), game.strategy(trace)


def solve_without_spikes(arena: Arena) -> Solution:
    region, strategy = _win(arena, arena.nor, arena.nor.domain, arena.safe)
    return Solution({OMEGA_PLUS_ONE: region}, strategy)


def _recovering(arena: Arena, pairs: BDD, region: BDD, higher: BDD) -> BDD:
    """`pairs`, cut down to the quickest way into `higher` wherever there is one."""
    game, trace = Game(arena.nor, pairs), Trace()
    recovering = reachability(game, region, higher, trace)
    return game.strategy(trace) | pairs & ~recovering


def stitch(arena: Arena, levels: Sequence[Level], recovery: bool) -> Solution:
    """Each state keeps the pairs that preserve its resilience; one more game picks the quickest that win.

    The last of `levels` repeats the region before it: it is W(omega).
    """
    endless, endless_strategy = _win(arena, arena.high, arena.high.domain, levels[-1].region)
    ranked = {**dict(enumerate(levels[:-2], 1)), OMEGA: levels[-1]}
    regions = {value: level.region for value, level in ranked.items()} | {OMEGA_PLUS_ONE: endless}
    if endless == levels[0].region:
        return Solution(regions, endless_strategy)
    preserving = [endless_strategy]
    for level, higher in zip(ranked.values(), list(regions.values())[1:], strict=True):
        pairs = level.region & ~higher & level.pairs & arena.nor.pairs_within(level.region)
        preserving.append(_recovering(arena, pairs, level.region, higher) if recovery else pairs)
    _, strategy = _win(arena, arena.nor, arena.encoding.any_of(preserving), levels[0].region)
    return Solution(regions, strategy & ~endless | endless_strategy)
