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
    if won == game.nothing:
        return won
    if trace is not None:
        return _traced_reachability(game, within & ~won, won, trace)
    while not within <= won and (larger := won | (within & game.pre(won))) != won:
        won = larger
    return won


def _traced_reachability(game: Game, open_states: BDD, won: BDD, trace: Trace) -> BDD:
    # Two ways to the same actions. Taking what is newly confined is the quicker, unless there are so many
    # kinds of span that most of that belongs to no input.
    by_difference = game.relation.has_few_kinds
    open_actions, confined = game.nothing if by_difference else open_states & game.actions, game.nothing
    while open_states != game.nothing:
        before, confined = confined, game.relation.confined(won)
        winning = confined & ~before & open_states & game.actions if by_difference else confined & open_actions
        if winning == game.nothing:
            break
        fresh = game.states_of(winning)
        won, open_states, open_actions = won | fresh, open_states & ~fresh, open_actions & ~fresh
        trace.allow(winning)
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
