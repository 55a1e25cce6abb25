"""The classical Runge-Kutta method on columns of states."""

from collections.abc import Iterator, Sequence
from typing import Any

from .plant import Columns, Field


def rk4_displacements(
    field: Field, rows: Sequence[int], start: Columns, duration: float, steps: int
) -> Iterator[list[Any]]:
    """How far each of `rows` has moved after every step.

    Summing the displacement, not the position, keeps its precision on a grid far from the origin.
    """
    h = duration / steps
    moved: list[Any] = [0.0] * len(rows)
    for _ in range(steps):
        x = [start[i] + d for i, d in zip(rows, moved, strict=True)]
        k1 = field(dict(zip(rows, x, strict=True)))
        k2 = field({i: a + h / 2 * k for i, a, k in zip(rows, x, k1, strict=True)})
        k3 = field({i: a + h / 2 * k for i, a, k in zip(rows, x, k2, strict=True)})
        k4 = field({i: a + h * k for i, a, k in zip(rows, x, k3, strict=True)})
        moved = [d + h / 6 * (a + 2 * (b + c) + e) for d, a, b, c, e in zip(moved, k1, k2, k3, k4, strict=True)]
        yield moved


def rk4_displacement(field: Field, rows: Sequence[int], start: Columns, duration: float, steps: int) -> list[Any]:
    moved: list[Any] = []
    for step in rk4_displacements(field, rows, start, duration, steps):
        moved = step
    return moved
