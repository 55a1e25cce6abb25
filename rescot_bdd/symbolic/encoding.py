"""Grid indices as BDD variables."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

from ..common.arrays import digits
from ..engines.choice import EngineMaker
from ..engines.interface import BDD, Demand, Variables
from .tables import Bit

TAG_BITS = 26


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
    """One engine, and what its variables mean. Each state bit stands just above its primed twin; tags come last.

    Dimensions are numbered: the state axes, the input axes, the memory, and then those that a layout adds.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        order: Sequence[Bit],
        axes: int,
        inputs: int,
        make: EngineMaker,
        is_heavy: bool = False,
    ) -> None:
        self.sizes, self.order = list(sizes), list(order)
        self.axes, self.inputs = list(range(axes)), list(range(axes, axes + inputs))
        self.memory = axes + inputs
        self.states = [*self.axes, self.memory]
        self._levels: dict[Bit, int] = {}
        level = 0
        for bit in order:
            self._levels[bit] = level
            level += 2 if bit[0] in self.states else 1
        self.tag_levels = range(level, level + TAG_BITS)
        self.engine = make(Demand(level + TAG_BITS, len(self.bits(range(self.memory + 1))), is_heavy))
        self.true, self.false = self.engine.true, self.engine.false
        self.valid_cells = self.all_of(self.below(d, self.sizes[d]) for d in self.axes)
        self.valid_inputs = self.all_of(self.below(d, self.sizes[d]) for d in self.inputs)

    def bits(self, dimensions: Iterable[int]) -> list[Bit]:
        wanted = set(dimensions)
        return [bit for bit in self.order if bit[0] in wanted]

    def level(self, bit: Bit, primed: bool = False) -> int:
        return self._levels[bit] + primed

    def variables(self, dimensions: Iterable[int], primed: bool = False) -> Variables:
        return frozenset(self.level(bit, primed) for bit in self.bits(dimensions))

    def variable(self, bit: Bit, primed: bool = False) -> BDD:
        return self.engine.variable(self.level(bit, primed))

    def all_of(self, parts: Iterable[BDD]) -> BDD:
        return ~self.any_of(~part for part in parts)

    def any_of(self, parts: Iterable[BDD]) -> BDD:
        union = Union()
        for part in parts:
            union.add(part)
        return union.total(self.false)

    def for_all(self, variables: Variables, premise: BDD, conclusion: BDD) -> BDD:
        return ~self.engine.and_exists(premise, ~conclusion, variables)

    def count(self, function: BDD, dimensions: Iterable[int]) -> int:
        """The number of indices over `dimensions` that satisfy `function`, which mentions no others."""
        return self.engine.count(function, len(self.bits(dimensions)))

    def example(self, function: BDD, dimensions: Sequence[int]) -> list[int]:
        """The indices of one member."""
        indices = dict.fromkeys(dimensions, 0)
        for dimension, digit in self.bits(dimensions):
            if (without := function & ~self.variable((dimension, digit))) != self.false:
                function = without
            else:
                indices[dimension] |= 1 << digit
        return list(indices.values())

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

    def spelling(self, levels: Sequence[int], number: int) -> BDD:
        """The variables at `levels`, lowest digit first, spell `number`."""
        result = self.true
        for digit, level in sorted(enumerate(levels), key=lambda entry: -entry[1]):
            variable = self.engine.variable(level)
            result &= variable if number >> digit & 1 else ~variable
        return result

    def digit_levels(self, dimension: int, primed: bool = False) -> list[int]:
        return [self.level((dimension, digit), primed) for digit in range(digits(self.sizes[dimension]))]

    def equal(self, dimension: int, index: int, primed: bool = False) -> BDD:
        return self.spelling(self.digit_levels(dimension, primed), index)

    def unchanged(self, dimensions: Iterable[int]) -> BDD:
        """The primed indices equal the plain ones."""
        return self.all_of(self.variable(bit).equiv(self.variable(bit, True)) for bit in self.bits(dimensions))
