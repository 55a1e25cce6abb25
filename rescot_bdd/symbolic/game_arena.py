"""A finite game as an arena with one state axis and one input axis."""

from collections import defaultdict

from ..common.arrays import digits
from ..engines.choice import EngineMaker
from ..engines.interface import BDD
from ..problem.finite_game import FiniteGame
from .arena import Arena
from .encoding import Encoding
from .relation import Factor, Relation, Watcher, unwatched


def game_arena(game: FiniteGame, make: EngineMaker, watcher: Watcher = unwatched) -> Arena:
    sizes = [*game.shape, *game.input_shape, 1]
    order = [(d, digit) for d in (1, 0) for digit in reversed(range(digits(sizes[d])))]
    encoding = Encoding(sizes, order, 1, 1, make)
    now = {name: encoding.equal(0, number) for name, number in game.state_numbers.items()}
    following = {name: encoding.equal(0, number, primed=True) for name, number in game.state_numbers.items()}
    usable = [
        (now[name] & encoding.equal(1, game.move_numbers[move_name]), move)
        for name, state in game.states.items()
        for move_name, move in state.moves.items()
        if move.normal
    ]
    domain = encoding.any_of(pair for pair, _ in usable)
    normal = encoding.any_of(pair & following[target] for pair, move in usable for target in move.normal)
    high = normal | encoding.any_of(pair & following[target] for pair, move in usable for target in move.spike)
    colors: dict[int, BDD] = defaultdict(lambda: encoding.false)
    for name, state in game.states.items():
        colors[state.color] |= now[name]
    return Arena(
        encoding,
        nor=Relation(encoding, [Factor([0], normal)], [1], domain, watcher),
        high=Relation(encoding, [Factor([0], high)], [1], domain, watcher),
        dist=lambda: [Factor([0], high & ~normal)],
        kinds=[],
        usable=domain,
        safe=encoding.valid_cells,
        goal=encoding.false,
        colors=dict(colors),
        reading=encoding.true,
        unenclosed=encoding.false,
        endless_allowed=encoding.true,
        transitions=sum(len(move.normal) for _, move in usable),
    )
