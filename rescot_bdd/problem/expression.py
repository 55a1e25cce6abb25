"""Expressions as trees."""

from typing import NamedTuple

Knots = tuple[tuple[float, ...], tuple[float, ...]]  # a table's x and y

# A condition is 1 where it holds, 0 where it does not, and NaN where it is undefined.
CONDITIONS = ("<", "<=", "==", "and", "or", "not")
_PARTIAL = ("/", "^", "sqrt", "log", "tan", "asin", "acos", "acosh", "atanh")
_PRECEDENCE = {"or": 1, "and": 2, "not": 3, "<": 4, "<=": 4, "==": 4, "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8}


class Node(NamedTuple):
    """`op` is "number", "name", "knots", or an operation in `program.NUMERIC`."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    knots: Knots | None = None
    height: int = 0
    size: int = 1


def number(value: float) -> Node:
    return Node("number", value=float(value))


def symbol(name: str) -> Node:
    return Node("name", name=name)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args, height=1 + max(a.height for a in args), size=1 + sum(a.size for a in args))


def names_in(node: Node) -> set[str]:
    return {node.name} if node.op == "name" else set().union(*map(names_in, node.args))


def operations_in(node: Node) -> set[str]:
    return {node.op}.union(*map(operations_in, node.args))


def _replaced(node: Node, old: Node, new: Node, is_exposed: bool = False) -> Node:
    """Only beneath an operation that can be undefined."""
    if is_exposed and node == old:
        return new
    if node.size <= old.size:
        return node
    return apply(node.op, *(_replaced(arg, old, new, is_exposed or node.op in _PARTIAL) for arg in node.args))


def narrowed(node: Node, condition: Node, holds: bool) -> Node:
    """The same value wherever `condition` has that truth, but defined on more of the rest.

    A cell that straddles the condition is evaluated in both branches. `if(x > 0, sqrt(x), 0)` must therefore
    become `if(x > 0, sqrt(max(x, 0)), 0)`.
    """
    op, args = condition.op, condition.args
    if op == "not":
        return narrowed(node, args[0], not holds)
    if op == ("and" if holds else "or"):
        return narrowed(narrowed(node, args[0], holds), args[1], holds)
    if op not in ("<", "<="):
        return node
    smaller, larger = args if holds else reversed(args)
    if smaller.op == "abs":
        (inner,) = smaller.args
        node = _replaced(node, inner, apply("min", apply("max", inner, apply("neg", larger)), larger))
    elif smaller.op != "number":
        node = _replaced(node, smaller, apply("min", smaller, larger))
    return node if larger.op == "number" else _replaced(node, larger, apply("max", larger, smaller))


def written(node: Node, least: int = 0) -> str:
    """As text for a message, in parentheses if it binds less tightly than `least`."""
    op, args = node.op, node.args
    if not args:
        return node.name or f"{node.value:g}"
    if op == "lookup":
        return f"{args[1].name}({written(args[0])})"
    if op not in _PRECEDENCE:
        return f"{op}({', '.join(map(written, args))})"
    own = _PRECEDENCE[op]
    if len(args) == 1:
        text = ("-" if op == "neg" else "not ") + written(args[0], own)
    elif op == "^":
        text = f"{written(args[0], own + 1)}^{written(args[1], own)}"
    else:
        text = f"{written(args[0], own)} {op} {written(args[1], own + 1)}"
    return f"({text})" if own < least else text
