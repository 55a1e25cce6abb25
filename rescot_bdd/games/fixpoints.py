"""Safety and reachability. `won` holds states that count as won without a further move."""

from ..symbolic.encoding import BDD
from .game import Game, Trace


def safety(game: Game, within: BDD, won: BDD) -> BDD:
    """νY. won | (within & pre Y). Its strategy is any move that stays in Y."""
    region = within | won
    while (smaller := won | (region & game.pre(region))) != region:
        region = smaller
    return region


def reachability(game: Game, within: BDD, won: BDD, trace: Trace | None = None) -> BDD:
    """μX. won | (within & pre X). Its strategy moves into the iterate before, and so in the fewest steps."""
    open_states, confined = within & ~won, game.nothing
    while won != game.nothing and open_states != game.nothing:
        if trace is None:
            fresh = open_states & game.pre(won)
        else:
            # Only an action that was not confined before can win a new state, and those are few.
            before, confined = confined, game.relation.confined(won)
            winning = confined & ~before & open_states & game.actions
            trace.allow(winning)
            fresh = game.states_of(winning)
        if fresh == game.nothing:
            break
        won, open_states = won | fresh, open_states & ~fresh
        if trace is not None:
            trace.layers.append(won)
    return won


def head_for(game: Game, states: BDD, trace: Trace) -> None:
    """Give each of `states` the moves into the earliest layer of `trace` that it can force."""
    states &= trace.wanted
    for layer in trace.layers:
        if states == game.nothing:
            break
        winning = states & game.actions & game.relation.confined(layer)
        trace.allow(winning)
        states &= ~game.states_of(winning)
