"""Resilience values: the integers, then omega, then omega+1."""

from enum import IntEnum
from numbers import Integral

from .errors import RescotError, quoted


class Infinite(IntEnum):
    """The two infinite values. They are large integers, so that they order and fit in int32 arrays."""

    OMEGA = 2**31 - 2
    OMEGA_PLUS_ONE = 2**31 - 1

    def __str__(self) -> str:
        return "omega" if self is Infinite.OMEGA else "omega+1"

    __repr__ = __str__

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


OMEGA = Infinite.OMEGA
OMEGA_PLUS_ONE = Infinite.OMEGA_PLUS_ONE


def named(value: int) -> int:
    """An array entry as a plain int, OMEGA or OMEGA_PLUS_ONE."""
    return Infinite(value) if value >= OMEGA else int(value)


def to_json(value: int) -> int | str:
    return str(named(value)) if value >= OMEGA else int(value)


def from_json(value: int | str) -> int:
    return {"omega": OMEGA, "omega+1": OMEGA_PLUS_ONE}.get(str(value)) or int(value)


def shown(value: int, capped_at: int | None) -> str:
    return f"{value} or more" if value == capped_at else str(named(value))


def promise(value: int, capped_at: int | None = None) -> str:
    """What a resilience guarantees, in words."""
    if value == OMEGA_PLUS_ONE:
        return "the objective holds even under infinitely many spikes"
    if value == OMEGA:
        return "the objective survives any finite number of spikes"
    if value == 0:
        return "the objective cannot be guaranteed, even without spikes"
    if value == capped_at == 1:
        return "the objective holds under the normal disturbance; spikes were not counted"
    if value == 1:
        return "the objective holds under the normal disturbance, but one spike may break it"
    return f"the objective survives any {value - 1} spike{'s' if value > 2 else ''}"


def require_levels(max_resilience: object) -> None:
    if not isinstance(max_resilience, Integral) or max_resilience < 1:
        raise RescotError(f"max_resilience: {quoted(max_resilience)} is not allowed. Give a whole number from 1 up.")
