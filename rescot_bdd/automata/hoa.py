"""Reader for deterministic Büchi, co-Büchi and parity automata in the Hanoi Omega-Automata format."""

import re

import numpy as np

from ..common.arrays import Array
from ..common.errors import SpecError, quoted
from ..host.files import PathLike
from ..host.text import read_text
from .automaton import MAX_PROPOSITIONS, MAX_STATES, Automaton
from .hoa_acceptance import REWRITE, read_colors
from .hoa_tokens import Token, Tokens, scan

_SINK = (-1, 1)
_REPEATABLE = ("Start:", "Alias:", "properties:")


def _join_labels(op: str, operands: list[Array]) -> Array:
    return np.all(operands, axis=0) if op == "&" else np.any(operands, axis=0)


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens = Tokens(scan(text))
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
            raise self.tokens.fault("the automaton is alternating, not deterministic", REWRITE)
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
        elif tokens.peek().startswith("@"):
            raise tokens.fault(f"unknown alias {quoted(tokens.next())}", "Define it with `Alias:` before its use.")
        else:
            label = self.letters >> tokens.integer(len(self.propositions)) & 1 == 1
        return label ^ negated

    def label(self) -> Array | None:
        if not self.tokens.take("["):
            return None
        label = self.tokens.formula(self.label_atom, _join_labels)
        self.tokens.expect("]")
        return label

    def read_propositions(self) -> None:
        tokens = self.tokens
        if (count := tokens.integer()) > MAX_PROPOSITIONS:
            raise tokens.fault(f"{count} propositions cannot be read", f"Use at most {MAX_PROPOSITIONS}.")
        for token, _ in tokens.rest_of_header():
            if not token.startswith('"'):
                raise tokens.fault(f"{quoted(token)} is not a proposition", "Put each name in double quotes.")
            name = re.sub(r"\\(.)", r"\1", token[1:-1], flags=re.DOTALL)
            if name in self.propositions:
                raise tokens.fault(f"duplicate proposition {quoted(name)}", "List each name once.")
            if len(self.propositions) == count:
                raise tokens.fault(f"`AP: {count}` is followed by more than {count} name(s)", "Correct the count.")
            self.propositions.append(name)
        if len(self.propositions) < count:
            raise tokens.fault(f"`AP: {count}` is followed by {len(self.propositions)} name(s)", "Correct the count.")

    def read_alias(self) -> None:
        tokens = self.tokens
        name = tokens.next()
        if name in ("t", "f") or not re.fullmatch(r"@[\w-]+|[A-Za-z_][\w-]*", name):
            raise tokens.fault(f"{quoted(name)} cannot name an alias", "Write it like `Alias: @name 0 & !1`.")
        if name in self.aliases:
            raise tokens.fault(f"duplicate alias {quoted(name)}", "Define each alias once.")
        self.aliases[name] = tokens.formula(self.label_atom, _join_labels)

    def read_item(self, item: str) -> None:
        tokens = self.tokens
        if item == "States:":
            self.states = tokens.integer()
        elif item == "AP:":
            self.read_propositions()
        elif item == "Acceptance:":
            self.sets = tokens.integer(100)
            self.colors = read_colors(tokens, self.sets)
        elif item == "Start:":
            self.starts.append(self.state())
        elif item == "Alias:":
            self.read_alias()
        elif item.endswith(":") and not item[0].isupper():
            tokens.rest_of_header()
        else:
            raise tokens.fault(f"unexpected {quoted(item)} in the header")

    def order_header(self) -> None:
        """Headers come in any order, but `Alias:` needs `AP:` and `Start:` needs `States:`, so those two go last."""
        tokens, lines = self.tokens, {"HOA:": self.tokens.line}
        first: list[Token] = []
        last: list[Token] = []
        while tokens.peek() != "--BODY--":
            item = tokens.next()
            if item in lines and item not in _REPEATABLE:
                raise tokens.fault(f"duplicate header `{item}`", f"It also stands on line {lines[item]}; keep one.")
            lines[item] = tokens.line
            part = last if item in ("Alias:", "Start:") else first
            part += [Token(item, tokens.line), *tokens.rest_of_header()]
        tokens.put_back(first + last)

    def header(self) -> None:
        tokens = self.tokens
        if not (tokens.take("HOA:") and tokens.next() == "v1"):
            raise tokens.fault("the file does not start with `HOA: v1`")
        self.order_header()
        while (item := tokens.next()) != "--BODY--":
            self.read_item(item)
        if not self.colors:
            raise tokens.fault("the header has no `Acceptance:`")
        if not self.starts:
            raise tokens.fault("the header has no `Start:`", "Name the initial state, as in `Start: 0`.")
        if len(set(self.starts)) > 1:
            raise tokens.fault(f"{len(self.starts)} initial states: it is not deterministic", REWRITE)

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
                    raise tokens.fault(cause, REWRITE)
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
