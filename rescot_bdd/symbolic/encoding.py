"""Grid indices as BDD variables."""

import operator
import os
import warnings
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from ..common.arrays import digits
from ..common.errors import RescotError
from .tables import Bit

try:
    from dd import cudd
except ImportError:
    raise RescotError(
        "synthesis needs dd.cudd, the CUDD backend of dd, which is not installed. Its wheels exist for "
        "Linux x86-64 only; elsewhere build it with: "
        "DD_FETCH=1 DD_CUDD=1 pip install --force-reinstall --no-binary dd --no-deps dd"
    ) from None

BDD = Any  # dd.cudd.Function, which has no type information
and_exists = cudd.and_exists

TAG_BITS = 26
_CACHE_ENTRY_BYTES = 32


def or_forall(first: BDD, second: BDD, names: Iterable[str]) -> BDD:
    """dd's own complements the null pointer that CUDD returns when memory runs out, and then crashes on it."""
    return ~and_exists(~first, ~second, names)


def _name(bit: Bit, primed: bool) -> str:
    return f"{'next' if primed else 'now'}{bit[0]}_{bit[1]}"


def _manager(bits: int, max_memory: int | None) -> Any:
    """The computed table is what makes an iteration cost only what changed, so it starts large."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    # CUDD clears a reserve in proportion to its budget, which would be most of a small problem's time.
    wanted = 2**26 if bits <= 12 else 2**30 if bits <= 26 else 2**32
    budget = max(min(wanted, physical // 2, max_memory or physical), 2**22)
    cache = min(2**23, budget // (8 * _CACHE_ENTRY_BYTES))
    bdd = cudd.BDD(memory_estimate=budget, initial_cache_size=min(2 ** max(bits, 10), 2**20, cache))
    bdd.configure(reordering=False, loose_up_to=cache // 2, max_cache_hard=cache)
    if max_memory is not None:
        bdd.configure(max_memory=max_memory)
    return bdd


class Union:
    """Joins parts as they come, as a balanced tree: each takes part in few operations, and few stay alive."""

    def __init__(self) -> None:
        self.parts: list[BDD] = []
        self._added = 0

    def add(self, part: BDD) -> None:
        count = self._added = self._added + 1
        while count % 2 == 0:
            part, count = self.parts.pop() | part, count // 2
        self.parts.append(part)

    def total(self, nothing: BDD) -> BDD:
        return reduce(operator.or_, reversed(self.parts), nothing)


class Encoding:
    """One CUDD manager. Each state bit stands just above its primed twin; scratch tag bits come last."""

    def __init__(
        self, sizes: Sequence[int], order: Sequence[Bit], axes: int, inputs: int, max_memory: int | None
    ) -> None:
        self.sizes, self.order = list(sizes), list(order)
        self.axes, self.inputs = list(range(axes)), list(range(axes, axes + inputs))
        self.memory = axes + inputs
        self.states = [*self.axes, self.memory]
        self.bdd = _manager(len(self.bits(range(self.memory + 1))), max_memory)
        for bit in order:
            self.bdd.declare(_name(bit, False), *[_name(bit, True)] * (bit[0] in self.states))
        self.tag_names = [f"tag{i}" for i in range(TAG_BITS)]
        self.bdd.declare(*self.tag_names)
        self.true, self.false = self.bdd.true, self.bdd.false
        self.input_names = self.names(self.inputs)
        self.kind_names = self.names(range(self.memory + 1, len(sizes)))
        self.valid_cells = self.all_of(self.below(d, self.sizes[d]) for d in self.axes)
        self.valid_inputs = self.all_of(self.below(d, self.sizes[d]) for d in self.inputs)

    def bits(self, dimensions: Iterable[int]) -> list[Bit]:
        wanted = set(dimensions)
        return [bit for bit in self.order if bit[0] in wanted]

    def names(self, dimensions: Iterable[int], primed: bool = False) -> list[str]:
        return [_name(bit, primed) for bit in self.bits(dimensions)]

    def variable(self, bit: Bit, primed: bool = False) -> BDD:
        return self.bdd.var(_name(bit, primed))

    def level(self, bit: Bit) -> int:
        return self.bdd.level_of_var(_name(bit, False))

    def all_of(self, parts: Iterable[BDD]) -> BDD:
        return ~self.any_of(~part for part in parts)

    def any_of(self, parts: Iterable[BDD]) -> BDD:
        union = Union()
        for part in parts:
            union.add(part)
        return union.total(self.false)

    def below(self, dimension: int, bound: int, primed: bool = False) -> BDD:
        """index < bound."""
        width = digits(self.sizes[dimension])
        if not 0 < bound < 2**width:
            return self.true if bound > 0 else self.false
        result = self.false
        for digit in range(width):
            zero = ~self.variable((dimension, digit), primed)
            result = zero | result if bound >> digit & 1 else zero & result
        return result

    def equal(self, dimension: int, index: int, primed: bool = False) -> BDD:
        return self.bdd.cube({_name(bit, primed): bool(index >> bit[1] & 1) for bit in self.bits([dimension])})

    def unchanged(self, dimensions: Iterable[int]) -> BDD:
        """The primed indices equal the plain ones."""
        return self.all_of(self.variable(bit).equiv(self.variable(bit, True)) for bit in self.bits(dimensions))

    def tag(self, number: int) -> BDD:
        """A cube that names one value of a table."""
        return self.bdd.cube({name: bool(number >> i & 1) for i, name in enumerate(self.tag_names)})

    def peak_nodes(self) -> int:
        with warnings.catch_warnings(action="ignore"):  # dd warns of a change in a key that is not read here
            return self.bdd.statistics()["peak_live_nodes"]
