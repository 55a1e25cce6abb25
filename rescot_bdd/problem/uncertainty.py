"""What the environment chooses: disturbances added to a right-hand side, and uncertain terms within it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..common.errors import SpecError
from .values import interval, mapping, real, require_known, settle

NORMAL, HIGH = 0, 1  # levels of disturbance

Expression = str | float
Bound = Expression | Sequence[Expression]  # w for [-w, w], or both ends
Range = tuple[float, float]


def _end(value: Expression, *key: str | int) -> Expression:
    """Text that is not a number is an expression, which the problem parses."""
    if isinstance(value, str):
        try:
            float(value)
        except ValueError:
            return value
    return real(value, *key)


def _bound(value: Bound, *key: str) -> Bound:
    if not isinstance(value, list | tuple):
        width = _end(value, *key)  # type: ignore[arg-type]
        if isinstance(width, float) and width < 0:
            raise SpecError(f"the bound {width:g} is negative", "Give w for the range [-w, w], or [low, high].", key)
        return width
    ends = tuple(_end(end, *key, i) for i, end in enumerate(value))
    return ends if len(ends) == 2 and any(isinstance(end, str) for end in ends) else interval(ends, *key)


def constant_range(bound: Bound) -> Range | None:
    """None if it depends on a state or an input."""
    ends = bound if isinstance(bound, tuple) else (bound, bound)
    if not (isinstance(ends[0], float) and isinstance(ends[1], float)):
        return None
    return (ends[0], ends[1]) if isinstance(bound, tuple) else (-ends[0], ends[1])


def _require_within(normal: Range, high: Range, *key: str) -> None:
    slack = 1e-12 * max(map(abs, normal))
    if high[0] <= normal[0] + slack and normal[1] - slack <= high[1]:
        return
    cause = f"high ([{high[0]:g}, {high[1]:g}]) does not hold normal ([{normal[0]:g}, {normal[1]:g}])"
    if normal[0] == -normal[1] and high[0] == -high[1]:
        cause = f"high ({high[1]:g}) is below normal ({normal[1]:g})"
    raise SpecError(cause, "Give the whole bound during a spike, not the excess.", key)


@dataclass(frozen=True)
class Disturbance:
    """Per state, the bound on a term added to its right-hand side. `high` defaults to `normal`.

    A bound is w for [-w, w], or [low, high]. Each may be an expression over the states and inputs.
    """

    normal: Mapping[str, Bound] = field(default_factory=dict)
    high: Mapping[str, Bound] = field(default_factory=dict)

    def __post_init__(self) -> None:
        normal, high = (
            {name: _bound(value, key, name) for name, value in mapping(getattr(self, key), key).items()}
            for key in ("normal", "high")
        )
        for name, bound in high.items():
            if (outer := constant_range(bound)) and (inner := constant_range(normal.get(name, 0.0))):
                _require_within(inner, outer, "high", name)
        settle(self, normal=normal, high=high)


def uncertain_ranges(value: Sequence[float] | Mapping[str, Sequence[float]]) -> tuple[Range, Range]:
    """The normal and the high range of one uncertain term."""
    if not isinstance(value, Mapping):
        return interval(value), interval(value)
    require_known(value, ("normal", "high"), "key")
    if "normal" not in value:
        raise SpecError("`normal` is missing", "Give the everyday range, such as [0, 0] for none.")
    normal = interval(value["normal"], "normal")
    high = interval(value.get("high", normal), "high")
    _require_within(normal, high, "high")
    return normal, (min(normal[0], high[0]), max(normal[1], high[1]))
