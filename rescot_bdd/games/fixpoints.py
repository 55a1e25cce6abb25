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
    while won != game.nothing and (open_states := within & ~won) != game.nothing:
        actions = game.relation.confined(won)
        fresh = open_states & game.states_with(actions)
        if fresh == game.nothing:
            break
        won |= fresh
        if trace is not None:
            trace.moves.append(fresh & actions)
            trace.layers.append(won)
    return won


def head_for(game: Game, states: BDD, trace: Trace) -> None:
    """Give each of `states` the moves into the earliest layer of `trace` that it can force."""
    for layer in trace.layers:
        if states == game.nothing:
            break
        actions = game.relation.confined(layer)
        served = states & game.states_with(actions)
        trace.moves.append(served & actions)
        states &= ~served
