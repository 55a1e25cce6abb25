"""Grid indices as BDD variables."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from ..abstraction.tables import Bit, digits
from ..errors import RescotError

try:
    from dd import cudd
except ImportError:
    raise RescotError(
        "synthesis needs dd.cudd, the CUDD backend of dd, which is not installed. Its wheels exist for "
        "Linux x86-64 only; elsewhere build it with: "
        "DD_FETCH=1 DD_CUDD=1 pip install --force-reinstall --no-binary dd --no-deps dd"
    ) from None

BDD = Any  # dd.cudd.Function, which has no type information
and_exists, or_forall = cudd.and_exists, cudd.or_forall

TAG_BITS = 26


def _name(bit: Bit, primed: bool) -> str:
    return f"{'next' if primed else 'now'}{bit[0]}_{bit[1]}"


class Encoding:
    """One CUDD manager. Each state bit stands just above its primed twin; scratch tag bits come last."""

    def __init__(self, sizes: Sequence[int], order: Sequence[Bit], axes: int, inputs: int, memory: int | None) -> None:
        self.sizes, self.order = list(sizes), list(order)
        self.axes, self.inputs = list(range(axes)), list(range(axes, axes + inputs))
        self.memory = axes + inputs
        self.states = [*self.axes, self.memory]
        self.bdd = cudd.BDD(memory_estimate=int(os.environ.get("ME",2**30)), initial_cache_size=2**int(os.environ.get("IC",18)))
        self.bdd.configure(reordering=False, loose_up_to=2**int(os.environ.get("LU",22)), max_cache_hard=2**int(os.environ.get("MC",22)), min_hit=int(os.environ.get("MH",30)))
        if memory is not None:
            self.bdd.configure(max_memory=memory)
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
        """Joined as a balanced tree, so that each part takes part in few operations."""
        pending: list[BDD] = []
        for count, part in enumerate(parts, 1):
            while count % 2 == 0:
                part, count = pending.pop() | part, count // 2
            pending.append(part)
        result = self.false
        while pending:
            result |= pending.pop()
        return result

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
            os.environ.get("ST") and print(self.bdd.statistics()["cache_lookups"]//1e4/100,end=" ")
            return self.bdd.statistics()["peak_live_nodes"]
