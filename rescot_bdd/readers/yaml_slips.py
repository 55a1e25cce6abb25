"""Typing that YAML reads otherwise than the writer meant. Each function returns the fault, or None."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..common.errors import Key, SpecError, quoted

_LITERAL = r"(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+−]?{_LITERAL}")
_WHOLE_AT_END = re.compile(r"(?<![\w.])[0-9]+\Z")
_WHOLE_AT_START = re.compile(r"[0-9]+(?![0-9.])")
_LEANING_SIGN = re.compile(r"[\w.)]\s+[-+−][\w.(]")
_NEGATION = "A formula that starts with `!` needs quotes, as in ltl: '! F wall'. Nothing else can be negated."


class Plain(NamedTuple):
    """A scalar without quotes. Positions are (line, column), from 0."""

    text: str
    start: tuple[int, int]
    end: tuple[int, int]

    @property
    def line(self) -> int:
        return self.start[0] + 1


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def _is_open(text: str) -> bool:
    return text.count("(") > text.count(")")


def tag_fault(tag: str, key: Key, line: int) -> SpecError:
    written = tag.replace("tag:yaml.org,2002:", "!!")
    cause = f"YAML takes {quoted(written)} for a tag, not for part of the value"
    if key[:1] in (("objective",), ("regions",)):
        return SpecError(cause, _NEGATION, key, line=line)
    return SpecError(cause, "A spec needs no tags. Write the value without `!`, or put text in quotes.", key, line=line)


def bare_key(name: Plain, key: Key, before: Plain | None, before_key: Key) -> SpecError | None:
    """For an entry of {...} that has no value. `before` is the value of the entry before it."""
    if before and _is_open(before.text):
        remedy = "Inside {...}, quote an expression that contains a comma."
        return SpecError(f"{quoted(before.text)} is cut off at a comma", remedy, before_key, line=before.line)
    if ":" in name.text:
        remedy = f"Write {quoted(name.text.replace(':', ': ', 1))}."
        return SpecError(f"{quoted(name.text)} has no space after the colon", remedy, key, line=name.line)
    if before and _WHOLE_AT_END.search(before.text) and _WHOLE_AT_START.match(name.text):
        cause = f"the comma in {quoted(f'{before.text},{name.text}')} ends the entry"
        remedy = f"Write a number with a decimal point, as {before.text}.{name.text}, and a range as [low, high]."
        return SpecError(cause, remedy, before_key, line=name.line)
    return None


def decimal_comma(entries: Sequence[Plain | None], key: Key) -> SpecError | None:
    """A comma with no space between two whole numbers, where the commas beside it have one, or a 0 follows."""
    pairs = [(a, b) for a, b in pairwise(entries) if a and b and a.end[0] == b.start[0]]
    tight = [(a, b) for a, b in pairs if b.start[1] == a.end[1] + 1]
    lefts, rights = {a for a, _ in tight}, {b for _, b in tight}
    for a, b in tight:
        if _WHOLE_AT_END.search(a.text) and _WHOLE_AT_START.match(b.text):
            stands_out = len(tight) < len(pairs) and a not in rights and b not in lefts
            if stands_out or re.match("0[0-9]", b.text):
                cause = f"{quoted(f'{a.text},{b.text}')} is read as two entries"
                remedy = f"Write {a.text}.{b.text} for one number, or put a space after the comma."
                return SpecError(cause, remedy, key, line=a.line)
    return None


def missing_comma(entries: Sequence[Plain | None], key: Key) -> SpecError | None:
    """A sign with a space before it and none after, which starts a new entry in MATLAB."""
    # Elsewhere the length is fixed, and so shows that `[a -1, b]` has the entries it needs.
    any_length = key[-1:] == ("values",) or len(entries) == 1
    for entry in filter(None, entries):
        if re.search("[<>≤≥]", entry.text) or not (any_length or all(map(is_number, entry.text.split()))):
            continue
        sign = _LEANING_SIGN.search(entry.text)
        if sign and not _is_open(entry.text[: sign.start() + 1]):
            remedy = "Put a comma between entries, or a space on both sides of the sign."
            return SpecError(f"{quoted(entry.text)} is read as one entry, a sum", remedy, key, line=entry.line)
    return None


def joined_entries(entry: Plain, lines: Sequence[str], key: Key) -> SpecError | None:
    """A dash that is indented too far continues the entry above it, as a minus sign."""
    for row in range(entry.start[0] + 1, entry.end[0] + 1):
        if lines[row].lstrip().startswith("- "):
            remedy = "Align the dashes to make two entries, or put the one entry in quotes."
            cause = f"this line continues the entry above, which becomes {quoted(entry.text)}"
            return SpecError(cause, remedy, key, line=row + 1)
    return None


def numbered_name(value: Plain, lines: Sequence[str], key: Key) -> SpecError | None:
    """A name such as `room #2`, which ends at the `#`."""
    if found := re.match(r" (#[0-9]+)\b", lines[value.end[0]][value.end[1] :]):
        cause = f"{quoted(found[1])} starts a comment, so the value ends with {quoted(value.text)}"
        return SpecError(cause, "Put the value in quotes, or a space after the `#`.", key, line=value.end[0] + 1)
    return None


def syntax_remedy(line: str) -> str | None:
    """What to change in a line that is not valid YAML."""
    line = line.partition(" #")[0].rstrip()
    if found := re.search(r"(?:^|[{,])\s*(\w+):(?=\S)", line):
        return f"Put a space after the colon of `{found[1]}:`."
    if found := re.search(r"""(?:\w: +|[\[,] *)([!&|>%@`?*]|- )|\bltl: +(["'\[])""", line):
        sign = (found[1] or found[2]).strip()
        return f"YAML gives a leading `{sign}` a meaning of its own: put the whole value in single quotes."
    return None
