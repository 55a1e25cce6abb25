"""Comparators between an index and its primed twin."""

from ..common.arrays import digits
from .encoding import BDD, Encoding


class Offsets:
    def __init__(self, encoding: Encoding, axis: int, periodic: bool) -> None:
        self.encoding, self.axis, self.periodic = encoding, axis, periodic
        self.size = encoding.sizes[axis]
        self._known: dict[tuple[int, int], BDD] = {}

    def _at_least(self, width: int, bound: int) -> BDD:
        """next - now >= bound, on the lowest `width` bits of each."""
        encoding = self.encoding
        if abs(bound) >= 2**width or width == 0:
            return encoding.true if bound <= 0 else encoding.false
        if (width, bound) not in self._known:
            bit, weight = (self.axis, width - 1), 2 ** (width - 1)
            up, level, down = (self._at_least(width - 1, bound + step) for step in (-weight, 0, weight))
            now, following, ite = encoding.variable(bit), encoding.variable(bit, True), encoding.bdd.ite
            self._known[width, bound] = ite(now, ite(following, level, down), ite(following, up, level))
        return self._known[width, bound]

    def relation(self, first: int, count: int) -> BDD:
        """next is one of the `count` cells from now + first on."""
        width, result = digits(self.size), self.encoding.false
        for turn in (-self.size, 0, self.size) if self.periodic else (0,):
            result |= self._at_least(width, first + turn) & ~self._at_least(width, first + turn + count)
        return result & self.encoding.below(self.axis, self.size, primed=True)

    def on_grid(self, first: int, count: int) -> BDD:
        """The cells from which that span is finite and stays on the grid."""
        encoding = self.encoding
        if count == 0 or self.periodic:
            return encoding.true if count else encoding.false
        return ~encoding.below(self.axis, -first) & encoding.below(self.axis, self.size - first - count + 1)
