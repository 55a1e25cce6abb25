"""Checks on the signature of dynamics that are a Python function."""

import inspect
from collections.abc import Callable

from ..common.errors import SpecError

_REMEDY = "Give f(x, u). Wrap a function of (t, x, u, params) as `lambda x, u: f(0, x, u, params)`."


def _signature(function: Callable[..., object]) -> inspect.Signature | None:
    try:
        # A decorator may take other arguments than the function that it wraps.
        return inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # Compiled functions may have none.
        return None


def _takes(signature: inspect.Signature) -> str:
    return f"the function takes ({', '.join(signature.parameters)}), but is called with (x, u)"


def require_two_arguments(function: Callable[..., object], key: str) -> None:
    if signature := _signature(function):
        try:
            signature.bind("x", "u")
        except TypeError:
            raise SpecError(_takes(signature), _REMEDY, (key,)) from None


def time_first(function: Callable[..., object]) -> SpecError | None:
    """The doubt about f(t, x), or f(t, x, u=None), which can be called but would take the state for the time."""
    signature = _signature(function)
    if signature is None:
        return None
    names = list(signature.parameters)
    if names[:1] in (["t"], ["time"]) and names[1:2] != ["u"]:
        return SpecError(_takes(signature), _REMEDY)
    return None
