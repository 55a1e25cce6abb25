"""Finite resilience: the regions W(1), W(2), ... W(omega), where W(k) survives k - 1 spikes.

Each level is one round of the paper's Algorithm 2. Rounds are run ahead on the safety game alone, which
bounds their regions from above. The parity games are then solved from the highest level down, each starting
from the region of the one above, so that a level costs only the states that it adds.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..symbolic.arena import Arena
from ..symbolic.encoding import BDD
from .fixpoints import safety
from .game import Game
from .parity import parity

_FIRST_LOOKAHEAD = 8
_MAX_LOOKAHEAD = 64


class Level(NamedTuple):
    region: BDD
    pairs: BDD  # those whose spikes stay in the level below


def strategy_pruning(arena: Arena, unranked: BDD) -> BDD:
    """Keep the pairs that can reach no ranked state, by `nor` or by `dist`; their union is `high`."""
    return arena.high.pairs_within(unranked)


def disturbance_update(arena: Arena, unranked: BDD, kept: BDD) -> BDD:
    """Rank the states where every usable input lets a spike reach a ranked state. Returns the others."""
    return unranked & (arena.goal | arena.states_of(kept))


def risk_update(arena: Arena, game: Game, unranked: BDD, known_to_win: BDD) -> BDD:
    """Rank the states that cannot win the pruned game while keeping off ranked ones. Returns the others."""
    return parity(game, arena.colors, unranked, known_to_win)


def _run_ahead(
    arena: Arena, region: BDD | None, bounds: Sequence[BDD], count: int, announce: Callable[[int], None]
) -> list[tuple[Game, BDD]]:
    """The games of the next levels after `region`, and bounds on their regions, were only safety at stake."""
    rounds = []
    for ahead in range(count):
        announce(ahead)
        if region is None:
            kept, unranked = arena.nor.domain, arena.safe
        else:
            kept = strategy_pruning(arena, region)
            unranked = disturbance_update(arena, region, kept)
        game = Game(arena.nor, kept)
        previous, region = region, safety(game, unranked & bounds[ahead] if ahead < len(bounds) else unranked, arena.goal)
        rounds.append((game, region))
        if region == previous:
            break
    return rounds


def levels(arena: Arena, finished: Sequence[BDD] = (), on_level: Callable[[int], None] = lambda _: None) -> Iterator[Level]:
    """W(1), W(2), ... until one equals the one before. The regions already `finished` are not solved again."""
    last, number = None, 0
    for region in finished:
        yield Level(region, arena.nor.domain if last is None else strategy_pruning(arena, last))
        if region == last:
            return
        last, number = region, number + 1
    bounds: list[BDD] = []
    lookahead = _FIRST_LOOKAHEAD
    while True:
        rounds = _run_ahead(arena, last, bounds, lookahead, lambda ahead, base=number: on_level(base + ahead + 1))  # type: ignore[misc]
        regions = [arena.goal]
        for ahead, (game, bound) in reversed(list(enumerate(rounds))):
            on_level(number + ahead + 1)
            regions.append(risk_update(arena, game, bound, known_to_win=regions[-1]))
        regions = regions[:0:-1]
        # A round is exact if all before it met their bounds. The later ones still bound their levels.
        exact = 0
        for (game, bound), region in zip(rounds, regions, strict=True):
            yield Level(region, game.pairs)
            if region == last:
                return
            last, exact = region, exact + 1
            if region != bound:
                break
        number, bounds, lookahead = number + exact, regions[exact:], min(2 * exact, _MAX_LOOKAHEAD)
