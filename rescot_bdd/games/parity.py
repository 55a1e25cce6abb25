"""Parity games, by Zielonka's recursion written as fixpoints.

On colours {0} it is the safety fixpoint, on {1} reachability, on {2, 1} the Büchi fixpoint
νY. μX. (target & pre Y) | pre X, and on {1, 0} the co-Büchi fixpoint μX. νY. (target & pre Y) | pre X.
"""

from collections.abc import Generator, Mapping

from ..engines.interface import BDD
from .fixpoints import head_for, reachability, safety
from .game import Game, Trace

Colors = list[tuple[int, BDD]]  # highest first
# A call yields the calls that it makes and is sent their results, so that no number of colours overflows the stack.
Call = Generator["Call", BDD, BDD]


def parity(game: Game, colors: Mapping[int, BDD], within: BDD, won: BDD, trace: Trace | None = None) -> BDD:
    """The states that can stay `within` and either reach `won` or make the highest recurring colour even."""
    calls = [_solve(game, sorted(colors.items(), reverse=True), within, won, trace)]
    answer: BDD | None = None
    while True:
        try:
            calls.append(next(calls[-1]) if answer is None else calls[-1].send(answer))
            answer = None
        except StopIteration as finished:
            calls.pop()
            if not calls:
                return finished.value
            answer = finished.value


def _solve(game: Game, colors: Colors, within: BDD, won: BDD, trace: Trace | None) -> Call:
    """Takes off the highest colours that occur, as far as they have one parity."""
    open_states, top, is_odd = within & ~won, game.nothing, None
    if open_states == game.nothing:
        return won
    lower: Colors = []
    for place, (color, states) in enumerate(colors):
        if (present := states & open_states) != game.nothing:
            if is_odd not in (None, color % 2):
                lower = colors[place:]
                break
            top, is_odd = top | present, color % 2
    return (yield (_solve_odd if is_odd else _solve_even)(game, top, lower, within, won, trace))


def _solve_even(game: Game, top: BDD, lower: Colors, within: BDD, won: BDD, trace: Trace | None) -> Call:
    """νY. solve(lower, won | (top & pre Y))."""
    region = within
    while True:
        region = safety(game, region, won)
        targets = top & region
        inner = None if trace is None else Trace(trace.wanted, won | targets)
        region = yield _solve(game, lower, region, won | targets, inner)
        if game.engine.implies(targets, game.pre(region)):
            if trace is not None and inner is not None:
                head_for(game, targets, inner)
                trace.allow(inner.strategy())
                trace.layers += inner.layers
            return region


def _solve_odd(game: Game, top: BDD, lower: Colors, within: BDD, won: BDD, trace: Trace | None) -> Call:
    """μX. solve(lower, won | (top & pre X))."""
    if trace is not None:
        # Find where lower colours win first, so that a state heads for whichever way of winning is nearest.
        won = yield _solve(game, lower, within & ~top, won, trace)
    while True:
        won = reachability(game, within, won, trace)
        larger = yield _solve(game, lower, within & ~top, won, trace)
        if larger == won:
            return won
        won = larger
