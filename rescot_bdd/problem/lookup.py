"""Measured curves."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..common.errors import SpecError
from .values import real, settle

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Table:
    """The function that is linear between the points (x, y), and constant beyond the first and the last."""

    x: Sequence[float]
    y: Sequence[float]

    def __post_init__(self) -> None:
        x, y = (tuple(real(value, key, i) for i, value in enumerate(getattr(self, key))) for key in "xy")
        if len(x) != len(y) or not 2 <= len(x) <= MAX_POINTS:
            remedy = f"Give one y for each x, and from 2 to {MAX_POINTS:,} of them."
            raise SpecError(f"there are {len(x)} values of x and {len(y)} of y", remedy)
        for i in range(1, len(x)):
            if x[i] <= x[i - 1]:
                remedy = "List x in rising order, each value once. For a jump, use if(...)."
                raise SpecError(f"{x[i]:g} follows {x[i - 1]:g}", remedy, ("x", i))
        settle(self, x=x, y=y)
