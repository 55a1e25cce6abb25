"""Reader for deterministic Büchi, co-Büchi and parity automata in the Hanoi Omega-Automata format."""

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..errors import SpecError, quoted
from ..files import PathLike
from .automaton import MAX_PROPOSITIONS, MAX_STATES, Automaton
from .grid import Array
from .text import read_text

T = TypeVar("T")
# An acceptance condition: a constant, ("Inf" or "Fin", set), or ("&" or "|", operands).
Condition = bool | tuple[str, int] | tuple[str, list["Condition"]]

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|--[A-Z]+--|/\*|\*/|[A-Za-z_][\w-]*:?|@[\w-]+|[0-9]+|\S', re.DOTALL)
_REWRITE = "Spot rewrites it with `autfilt --deterministic --parity`."
_SINK = (-1, 1)


class _Tokens:
    def __init__(self, text: str) -> None:
        self.pending: list[tuple[str, int]] = []
        self.line, comments, line, position = 1, 0, 1, 0
        for match in _TOKEN.finditer(text):
            line, position = line + text.count("\n", position, match.start()), match.start()
            if match[0] == "/*" or (match[0] == "*/" and comments):
                comments += 1 if match[0] == "/*" else -1
            elif not comments:
                self.pending.append((match[0], line))
        self.pending.reverse()

    def fault(self, cause: str, remedy: str = "Write the file again as HOA v1.") -> SpecError:
        return SpecError(cause, remedy, line=self.line)

    def peek(self) -> str:
        return self.pending[-1][0] if self.pending else ""

    def next(self) -> str:
        if not self.pending:
            raise self.fault("the automaton ends before --END--")
        token, self.line = self.pending.pop()
        return token

    def take(self, wanted: str) -> bool:
        return self.peek() == wanted and bool(self.next())

    def expect(self, wanted: str) -> None:
        if (token := self.next()) != wanted:
            raise self.fault(f"expected {wanted!r}, found {quoted(token)}")

    def integer(self, below: int = 10**9) -> int:
        token = self.next()
        if not re.fullmatch("[0-9]{1,9}", token) or int(token) >= below:
            raise self.fault(f"expected a number below {below}, found {quoted(token)}")
        return int(token)

    def formula(self, atom: Callable[[int], T], join: Callable[[str, list[T]], T], depth: int = 0) -> T:
        """A disjunction of conjunctions of atoms."""
        if depth > 100:
            raise self.fault("a formula is nested too deeply")
        terms = [[atom(depth)]]
        while self.peek() in ("&", "|"):
            if self.next() == "|":
                terms.append([])
            terms[-1].append(atom(depth))
        return join("|", [join("&", factors) for factors in terms])


def _join_conditions(op: str, operands: list[Condition]) -> Condition:
    return operands[0] if len(operands) == 1 else (op, operands)


def _join_labels(op: str, operands: list[Array]) -> Array:
    return np.all(operands, axis=0) if op == "&" else np.any(operands, axis=0)


def _fix(condition: Condition, mark: int, seen: bool) -> Condition:
    """`condition` simplified, once it is known whether `mark` is seen infinitely often."""
    if isinstance(condition, bool):
        return condition
    op, operands = condition
    if isinstance(operands, int):
        return seen == (op == "Inf") if operands == mark else condition
    parts, decisive = [_fix(operand, mark, seen) for operand in operands], op == "|"
    if any(part is decisive for part in parts):
        return decisive
    parts = [part for part in parts if not isinstance(part, bool)]
    return _join_conditions(op, parts) if parts else not decisive


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens = _Tokens(text)
        self.propositions: list[str] = []
        self.aliases: dict[str, Array] = {}
        self.starts: list[int] = []
        self.states = 10**9
        self.sets = 0
        self.colors: dict[int | None, int] = {}  # by acceptance set; None stands for an unmarked edge

    @property
    def letters(self) -> Array:
        return np.arange(2 ** len(self.propositions))

    def state(self) -> int:
        state = self.tokens.integer(self.states)
        if self.tokens.peek() == "&":
            raise self.tokens.fault("the automaton is alternating, not deterministic", _REWRITE)
        return state

    def label_atom(self, depth: int) -> Array:
        tokens, negated = self.tokens, False
        while tokens.take("!"):
            negated = not negated
        if tokens.take("("):
            label = tokens.formula(self.label_atom, _join_labels, depth + 1)
            tokens.expect(")")
        elif tokens.peek() in ("t", "f"):
            label = np.full(len(self.letters), tokens.next() == "t")
        elif tokens.peek() in self.aliases:
            label = self.aliases[tokens.next()]
        else:
            label = self.letters >> tokens.integer(len(self.propositions)) & 1 == 1
        return label ^ negated

    def label(self) -> Array | None:
        if not self.tokens.take("["):
            return None
        label = self.tokens.formula(self.label_atom, _join_labels)
        self.tokens.expect("]")
        return label

    def condition_atom(self, depth: int) -> Condition:
        tokens = self.tokens
        token = tokens.next()
        if token in ("t", "f"):
            return token == "t"
        if token == "(":
            condition = tokens.formula(self.condition_atom, _join_conditions, depth + 1)
        elif token in ("Inf", "Fin") and tokens.take("(") and tokens.peek() != "!":
            condition = (token, tokens.integer(self.sets))
        else:
            raise tokens.fault("the acceptance is not Büchi, co-Büchi or parity", _REWRITE)
        tokens.expect(")")
        return condition

    def acceptance(self) -> None:
        """A parity condition, in any convention, is one where each set in turn decides on its own."""
        self.sets = self.tokens.integer(100)
        condition = self.tokens.formula(self.condition_atom, _join_conditions)
        verdicts: dict[int, bool] = {}
        while not isinstance(condition, bool):
            for mark in set(range(self.sets)) - set(verdicts):
                if isinstance(verdict := _fix(condition, mark, True), bool):
                    verdicts[mark], condition = verdict, _fix(condition, mark, False)
                    break
            else:
                raise self.tokens.fault("the acceptance is not Büchi, co-Büchi or parity", _REWRITE)
        color = self.colors[None] = 0 if condition else 1
        for mark, accepting in reversed(verdicts.items()):
            color = self.colors[mark] = color + (color % 2 == accepting)

    def header(self) -> None:
        tokens = self.tokens
        if not (tokens.take("HOA:") and tokens.next().startswith("v1")):
            raise tokens.fault("the file does not start with `HOA: v1`")
        while (item := tokens.next()) != "--BODY--":
            if item == "States:":
                self.states = tokens.integer()
            elif item == "Start:":
                self.starts.append(self.state())
            elif item == "AP:":
                if (count := tokens.integer()) > MAX_PROPOSITIONS or self.aliases:
                    remedy = f"Use at most {MAX_PROPOSITIONS}, and declare them before any alias."
                    raise tokens.fault(f"{count} propositions cannot be read", remedy)
                self.propositions = [re.sub(r"\\(.)", r"\1", tokens.next()[1:-1]) for _ in range(count)]
            elif item == "Alias:":
                name = tokens.next()
                self.aliases[name] = tokens.formula(self.label_atom, _join_labels)
            elif item == "Acceptance:":
                self.acceptance()
            elif item.endswith(":") and not item[0].isupper():
                while not tokens.peek().endswith(":") and tokens.peek() != "--BODY--":
                    tokens.next()
            else:
                raise tokens.fault(f"unexpected {quoted(item)} in the header")
        if not self.colors:
            raise tokens.fault("the header has no `Acceptance:`")
        if len(set(self.starts)) != 1:
            raise tokens.fault(f"{len(self.starts)} initial states: it is not deterministic", _REWRITE)

    def color(self) -> int:
        """The colour of the marks that follow, if any do."""
        color = self.colors[None]
        if self.tokens.take("{"):
            while not self.tokens.take("}"):
                color = max(color, self.colors.get(self.tokens.integer(self.sets), 0))
        return color

    def edges(self, state: int, state_label: Array | None) -> list[tuple[int, int]]:
        """The target and colour for each letter. A missing edge leads to a rejecting sink."""
        tokens, row, implicit = self.tokens, [_SINK] * len(self.letters), 0
        while tokens.peek() not in ("State:", "--END--"):
            label = self.label() if state_label is None else state_label
            if label is None:
                label, implicit = self.letters == implicit, implicit + 1
            edge = (self.state(), self.color())
            for letter in np.flatnonzero(label):
                if row[letter] not in (_SINK, edge):
                    cause = f"state {state} has two edges for one letter: it is not deterministic"
                    raise tokens.fault(cause, _REWRITE)
                row[letter] = edge
        if implicit not in (0, len(row)):
            raise tokens.fault(f"state {state} has {implicit} unlabelled edges, and needs {len(row)}")
        return row

    def automaton(self, formula: str | None) -> Automaton:
        self.header()
        tokens, rows, state_colors = self.tokens, {}, {}
        while not tokens.take("--END--"):
            tokens.expect("State:")
            state_label, state = self.label(), self.state()
            if state in rows:
                raise tokens.fault(f"state {state} is defined twice")
            if tokens.peek().startswith('"'):
                tokens.next()
            state_colors[state] = self.color()
            rows[state] = self.edges(state, state_label)
        if tokens.peek():
            raise tokens.fault("there is more after --END--", "Keep one automaton in the file.")

        # Move colours onto states: one copy of a state for each colour that enters it.
        found: list[tuple[int, int]] = [(self.starts[0], -1)]
        numbers: dict[tuple[int, int], int] = {}
        successors = []
        for state, _ in found:
            row = [
                (target, max(color, state_colors[target])) if target in rows else _SINK
                for target, color in rows.get(state, [_SINK] * len(self.letters))
            ]
            for entry in row:
                if numbers.setdefault(entry, len(found)) == len(found):
                    found.append(entry)
            if len(found) > MAX_STATES:
                raise tokens.fault(f"the automaton needs over {MAX_STATES} states", "Simplify the objective.")
            successors.append(tuple(numbers[entry] for entry in row))
        colors = tuple(max(color, 0) for _, color in found)
        return Automaton(tuple(self.propositions), colors, tuple(successors), formula)


def parse_hoa(text: str, formula: str | None = None) -> Automaton:
    return _Reader(text).automaton(formula)


def load_automaton(path: PathLike) -> Automaton:
    """Read a deterministic Büchi, co-Büchi or parity automaton from an HOA file."""
    text = read_text(path)
    try:
        return parse_hoa(text)
    except SpecError as error:
        raise SpecError(error.cause, error.remedy, file=str(path), line=error.line) from None
