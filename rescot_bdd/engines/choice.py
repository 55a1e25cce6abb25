"""Which BDD library runs a synthesis."""

from collections.abc import Callable

from .interface import Engine

# From the number of variables, and the bits that number the pairs.
EngineMaker = Callable[[int, int], Engine]


def engine_maker(max_memory: int | None = None) -> EngineMaker:
    from .cudd import Cudd

    return lambda levels, bits: Cudd(levels, bits, max_memory)
