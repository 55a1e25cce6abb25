"""Evaluation of expression trees on numpy arrays."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import SpecError, quoted
from .expression import Node, parse

Operations = Mapping[str, Callable[..., Any]]

NUMERIC: Operations = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "neg": np.negative,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt,
    "abs": np.abs, "sign": np.sign, "floor": np.floor, "min": np.minimum, "max": np.maximum,
}  # fmt: skip


class Program:
    """Several trees as one straight-line program, in which equal subtrees are computed once.

    Only the names in `varying` change between calls. All that does not depend on them is computed by `bind`.
    """

    def __init__(self, outputs: Sequence[Node], varying: Collection[str] = ()) -> None:
        self._steps: dict[tuple[str, tuple[int, ...], float, str], int] = {}
        self._outputs = [self._slot(node) for node in outputs]
        self._varies: list[bool] = []
        for op, args, _, name in self._steps:
            # An operation with no numeric meaning has to wait for the operations given to `bind`.
            deferred = bool(args) and op not in NUMERIC
            self._varies.append(name in varying or deferred or any(self._varies[a] for a in args))

    def _slot(self, node: Node) -> int:
        step = (node.op, tuple(map(self._slot, node.args)), node.value, node.name)
        return self._steps.setdefault(step, len(self._steps))

    def bind(
        self, fixed: Mapping[str, Any], operations: Operations = NUMERIC
    ) -> Callable[[Mapping[str, Any]], list[Any]]:
        """The function from the varying names to the outputs. Varying values go through `operations`."""
        known: list[Any] = [None] * len(self._steps)
        last_use = {a: slot for (_, args, _, _), slot in self._steps.items() for a in args}
        loads, steps = [], []
        for (op, args, value, name), slot in self._steps.items():
            if not self._varies[slot]:
                if args:
                    known[slot] = NUMERIC[op](*(known[a] for a in args))
                else:
                    known[slot] = np.asarray(fixed[name] if op == "name" else value, dtype=float)
            elif args:
                spent = [a for a in args if last_use[a] == slot and a not in self._outputs]
                steps.append((slot, operations[op], args, spent))
            else:
                loads.append((slot, name))

        def run(varying: Mapping[str, Any]) -> list[Any]:
            values = known.copy()
            for slot, name in loads:
                values[slot] = varying[name]
            for slot, operation, args, spent in steps:
                values[slot] = operation(*[values[a] for a in args])
                for a in spent:  # Freed arrays are reused while still in the CPU's cache.
                    values[a] = None
            return [values[slot] for slot in self._outputs]

        return run


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    with np.errstate(all="ignore"):
        return Program([node]).bind(values)({})[0]


def constant(text: str, parameters: Mapping[str, float]) -> float:
    """The finite value of an expression over `parameters`."""
    value = float(evaluate(parse(text, parameters), parameters))
    if not math.isfinite(value):
        remedy = "Look for a division by zero, an overflow, or a root or logarithm of a negative number."
        raise SpecError(f"{quoted(text)} is not a finite number", remedy)
    return value
