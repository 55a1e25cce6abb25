"""Arithmetic expressions: a whitelist parser. Text never reaches `eval` or `sympify`."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from ..common.errors import SpecError, quoted, suggest
from ..common.names import NAME
from .expression_slips import stray_token, unknown_word

MAX_NESTING = 60
MAX_HEIGHT = 250
MAX_NODES = 20_000


class Node(NamedTuple):
    """`op` is "number", "name", "neg", one of + - * / ^, or a function in `program.NUMERIC`."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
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


_UNARY = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"]
_UNARY += ["exp", "log", "sqrt", "abs", "sign", "floor"]
_SYNONYMS = {"ln": "log", "clip": "sat", "clamp": "sat", "sgn": "sign", "arctan2": "atan2"}
_SYNONYMS |= {"arc" + name[1:]: name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}
_ARGUMENT_COUNTS: dict[str, Collection[int]] = {
    **dict.fromkeys([*_UNARY, "ceil", "log10", "log2"], (1,)),
    **dict.fromkeys(["atan2", "pow", "hypot", "mod"], (2,)),
    **dict.fromkeys(["min", "max"], range(2, 100)),
    "sat": (1, 3),
}
_FUNCTIONS = [*_ARGUMENT_COUNTS, *_SYNONYMS]

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\*\*|\S")
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*"})


def _call(function: str, args: list[Node]) -> Node:
    """Rewrite convenience functions into the few that the rest of the code must know."""
    first, last = args[0], args[-1]
    match function:
        case "min" | "max":
            for other in args[1:]:
                first = apply(function, first, other)
            return first
        case "sat":
            low, high = args[1:] or (number(-1), number(1))
            return apply("min", apply("max", first, low), high)
        case "ceil":
            return apply("neg", apply("floor", apply("neg", first)))
        case "log10" | "log2":
            return apply("/", apply("log", first), number(math.log(int(function[3:]))))
        case "pow":
            return apply("^", *args)
        case "hypot":
            return apply("sqrt", apply("+", apply("^", first, number(2)), apply("^", last, number(2))))
        case "mod":
            return apply("-", first, apply("*", last, apply("floor", apply("/", first, last))))
    return apply(function, *args)


class _Parser:
    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text, self.known = text, known
        self.written: list[str] = _TOKEN.findall(text.translate(_TYPOGRAPHY))
        self.tokens = self.written[::-1]
        self.nesting = 0

    def fault(self, cause: str, remedy: str = "") -> SpecError:
        remedy = remedy or "Write arithmetic with + - * / ^, numbers, names and functions such as sin(x)."
        return SpecError(f"{cause} in {quoted(self.text)}", remedy)

    def unexpected(self) -> SpecError:
        if not self.tokens:
            remedy = "Complete it. Inside {...} or [...], quote an expression that contains a comma."
            return self.fault("the expression ends too early", remedy)
        if re.fullmatch(r"\s*-?[0-9.]+,[0-9,.]+\s*", self.text):
            return self.fault("unexpected ','", "Write numbers with a decimal point and no separators.")
        padded, place = ["", *self.written, ""], len(self.written) - len(self.tokens)
        before, token, following = padded[place:][:3]
        advice = stray_token(before, token, following, [*self.known, "pi", "π", *_FUNCTIONS])
        return self.fault(*(advice or (f"unexpected {quoted(token)}", "")))

    def unknown(self, kind: str, word: str, choices: Collection[str]) -> SpecError:
        advice = unknown_word(word, self.tokens[:-3:-1], _FUNCTIONS)
        return self.fault(*(advice or (f"unknown {kind} {quoted(word)}", suggest(word, choices))))

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def bounded(self, node: Node) -> Node:
        if node.height > MAX_HEIGHT or node.size > MAX_NODES:
            raise self.fault("there are too many terms", "Shorten it, or move constants into `parameters`.")
        return node

    def sum(self) -> Node:
        node = self.product()
        while op := self.take("+", "-"):
            node = self.bounded(apply(op, node, self.product()))
        return node

    def product(self) -> Node:
        node = self.signed()
        while op := self.take("*", "/"):
            node = self.bounded(apply(op, node, self.signed()))
        return node

    def signed(self) -> Node:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.fault(f"nesting is deeper than {MAX_NESTING}", "Flatten the expression.")
        if sign := self.take("-", "+"):
            node = apply("neg", self.signed()) if sign == "-" else self.signed()
        else:
            node = self.atom()
            if self.take("^", "**"):
                node = apply("^", node, self.signed())
        self.nesting -= 1
        return self.bounded(node)

    def atom(self) -> Node:
        if self.take("("):
            node = self.sum()
            self.close()
            return node
        token = self.tokens[-1] if self.tokens else ""
        if re.match(r"\.?[0-9]", token):
            return number(float(self.tokens.pop()))
        if not NAME.fullmatch(token):
            raise self.unexpected()
        self.tokens.pop()
        if self.tokens[-1:] == ["("]:
            return self.call(token)
        if token in self.known:
            return symbol(token)
        if token in ("pi", "π"):
            return number(math.pi)
        raise self.unknown("name", token, [*self.known, "pi"])

    def call(self, written: str) -> Node:
        function = _SYNONYMS.get(written, written)
        if function not in _ARGUMENT_COUNTS:
            if written in self.known or written in ("pi", "π"):
                raise self.unexpected()
            raise self.unknown("function", written, _ARGUMENT_COUNTS)
        self.take("(")
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.close()
        counts = _ARGUMENT_COUNTS[function]
        if len(args) not in counts:
            wanted = "2 or more" if isinstance(counts, range) else " or ".join(map(str, counts))
            raise self.fault(f"{written} has {len(args)} argument(s)", f"Give it {wanted}.")
        return _call(function, args)


def parse(text: str, known: Collection[str]) -> Node:
    """The tree of `text`, which may mention `pi` and the names in `known`."""
    parser = _Parser(text, known)
    node = parser.sum()
    if parser.tokens:
        raise parser.unexpected()
    return node
