"""The Jacobian of the dynamics as expression trees. sympy is fed the parsed tree, never text."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from ..errors import SpecError
from ..problem.expression import Node, apply, names_in, number, symbol
from ..problem.model import Problem
from ..problem.program import evaluate
from .interval import INTERVAL


def _opaque(name: str, *slopes: Callable[..., Any]) -> Any:
    """A function that sympy does not rewrite, with one partial derivative per argument."""
    return type(name, (sympy.Function,), {"fdiff": lambda self, argindex=1: slopes[argindex - 1](*self.args)})


_step, _cut = _opaque("step"), _opaque("cut_slope")
_FUNCTIONS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": _opaque("abs", lambda x: 2 * _step(x) - 1),
    "min": _opaque("min", lambda a, b: _step(b - a), lambda a, b: _step(a - b)),
    "max": _opaque("max", lambda a, b: _step(a - b), lambda a, b: _step(b - a)),
    "sign": _opaque("sign", _opaque("sign_slope")),
    "floor": _opaque("floor", _opaque("floor_slope")),
    "atan2": _opaque(
        "atan2", lambda y, x: x / (x**2 + y**2) + _cut(y, x), lambda y, x: -y / (x**2 + y**2) + _cut(y, x)
    ),
}


class _Translator:
    """Whatever mentions no state is one symbol to sympy, so it does no arithmetic on the user's numbers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.symbols: dict[Node, Any] = {}
        self.nodes: dict[Any, Node] = {}

    def atom(self, node: Node) -> Any:
        if node not in self.symbols:
            self.symbols[node] = sympy.Symbol(f"a{len(self.symbols):06}")
            self.nodes[self.symbols[node]] = node
        return self.symbols[node]

    def to_sympy(self, node: Node) -> Any:
        if node.op == "name" or names_in(node).isdisjoint(self.problem.states):
            return self.atom(node)
        args = [self.to_sympy(arg) for arg in node.args]
        if node.op == "^" and names_in(node.args[1]) <= set(self.problem.parameters):
            power = float(evaluate(node.args[1], self.problem.parameters))
            if abs(power) < 1e6:
                args[1] = sympy.Rational(power) if (2 * power).is_integer() else sympy.Float(power)
        return (_FUNCTIONS.get(node.op) or getattr(sympy, node.op))(*args)

    def to_node(self, expression: Any) -> Node:
        if expression.is_Symbol:
            return self.nodes[expression]
        if expression.is_Atom:
            return number(float(expression) if expression.is_real else math.nan)
        op = {"Add": "+", "Mul": "*", "Pow": "^"}.get(type(expression).__name__, type(expression).__name__)
        args = [self.to_node(arg) for arg in expression.args]
        if op in ("+", "*"):
            return reduce(lambda left, right: apply(op, left, right), args)
        if op not in INTERVAL:
            raise SpecError(f"its derivative needs {op}, which cannot be bounded", "Give `growth_bound`.")
        return apply(op, *args)


def jacobian(problem: Problem) -> dict[tuple[int, int], Node]:
    """The entries that are not identically zero, by row and column."""
    translator, entries = _Translator(problem), {}
    for row, (name, tree) in enumerate(zip(problem.states, problem.law_trees or (), strict=True)):
        try:
            expression = translator.to_sympy(tree)
            for column, state in enumerate(problem.states):
                derivative = sympy.diff(expression, translator.atom(symbol(state)))
                if derivative != 0:
                    entries[row, column] = translator.to_node(derivative)
        except RecursionError:
            remedy = "Flatten it, or give `growth_bound`."
            raise SpecError("it is nested too deeply to differentiate", remedy, (problem.law_key, name)) from None
        except SpecError as error:
            raise error.under(problem.law_key, name) from None
    return entries
