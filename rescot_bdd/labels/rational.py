"""How far a shape reaches along an axis, in exact arithmetic.

Whether a polytope ends at all decides how it wraps, and a solver with tolerances can get that wrong.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

_ROUNDING = Fraction(1, 2**50)
_SIMPLE = 10**4
_FAR = Fraction(10**300)


def _as_typed(x: float) -> Fraction:
    short = f"{x:.12g}"
    return Fraction(short) if float(short) == x else Fraction(x)


def _simplest(ratio: Fraction) -> Fraction:
    near = ratio.limit_denominator(_SIMPLE)
    return near if abs(near - ratio) <= _ROUNDING * abs(ratio) else ratio


def whole_row(row: Sequence[float]) -> list[int]:
    """The inequality (a, b) in integers. Rounding is undone, so that x / 3 + y stays parallel to x + 3 y."""
    entries = [_as_typed(x) for x in row]
    largest = max(map(abs, entries[:-1]))
    ratios = [_simplest(x / largest) for x in entries]
    scale = math.lcm(*(x.denominator for x in ratios))
    return [int(x * scale) for x in ratios]


class _Tableau:
    """The simplex method on integers, which all share one denominator. Costs stand below the equations."""

    def __init__(self, equations: list[list[int]], costs: list[list[int]]) -> None:
        self.rows, self.denominator = [*equations, *costs], 1
        self.basis = [i - len(equations) for i in range(len(equations))]  # negative for an artificial variable

    def pivot(self, i: int, j: int) -> None:
        if self.rows[i][j] < 0:
            self.rows[i] = [-x for x in self.rows[i]]
        own = self.rows[i]
        self.rows = [
            row
            if row is own
            else [(x * own[j] - y * row[j]) // self.denominator for x, y in zip(row, own, strict=True)]
            for row in self.rows
        ]
        self.basis[i], self.denominator = j, own[j]

    def minimise(self) -> Fraction | None:
        """The least value of the last cost, if it has one."""
        stalled = False
        while falling := [j for j, cost in enumerate(self.rows[-1][:-1]) if cost < 0]:
            # Bland's rule is slower, and is needed only against cycles.
            j = falling[0] if stalled else min(falling, key=self.rows[-1].__getitem__)
            limits = [
                (Fraction(self.rows[i][-1], self.rows[i][j]), variable, i)
                for i, variable in enumerate(self.basis)
                if self.rows[i][j] > 0
            ]
            if not limits:
                return None
            step, _, i = min(limits)
            self.pivot(i, j)
            stalled = step == 0
        return Fraction(-self.rows[-1][-1], self.denominator)


def _support(rows: Sequence[Sequence[int]], direction: Sequence[int]) -> float:
    """The least b y with A' y = direction and y >= 0. For a polytope with a point, it is the most of direction x."""
    equations = [[*(row[k] for row in rows), wanted] for k, wanted in enumerate(direction)]
    equations = [[-x for x in equation] if equation[-1] < 0 else equation for equation in equations]
    shortfall = [-sum(column) for column in zip(*equations, strict=True)]
    tableau = _Tableau(equations, [[*(row[-1] for row in rows), 0], shortfall])
    if tableau.minimise() != 0:
        return math.inf
    tableau.rows.pop()
    for i, variable in enumerate(tableau.basis):
        if variable < 0 and any(tableau.rows[i]):
            tableau.pivot(i, next(j for j, x in enumerate(tableau.rows[i]) if x))
    least = tableau.minimise()
    return -math.inf if least is None else float(max(-_FAR, min(least, _FAR)))


def is_empty(rows: Sequence[Sequence[int]]) -> bool:
    return _support(rows, [0] * (len(rows[0]) - 1)) < 0


def polytope_extent(rows: Sequence[Sequence[int]], place: int) -> tuple[float, float]:
    """The ends of a polytope that is not empty."""
    unit = [int(k == place) for k in range(len(rows[0]) - 1)]
    return -_support(rows, [-x for x in unit]), _support(rows, unit)


def ellipsoid_radius(form: Sequence[Sequence[float]], place: int) -> float:
    """How far x' form x <= 1 reaches from 0. It is infinite unless the form is positive definite."""
    order = [*(k for k in range(len(form)) if k != place), place]
    rest = [[Fraction(form[i][j]) for j in order] for i in order]
    while len(rest) > 1 and rest[0][0] > 0:
        top, *others = rest
        rest = [[x - row[0] * y / top[0] for x, y in zip(row[1:], top[1:], strict=True)] for row in others]
    return math.sqrt(min(1 / rest[0][0], _FAR)) if rest[0][0] > 0 else math.inf
