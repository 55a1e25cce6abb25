"""Telling the regions in an LTL formula from its operators and constants."""

import re
from collections.abc import Collection, Iterator

from ..common.errors import SpecError, quoted
from ..common.names import NAME

_TOKEN = re.compile(
    rf"""(?P<blank>\s+|/\*.*?\*/)
    | (?P<word>{NAME.pattern}|[0-9]+)
    | (?P<follows_operand>[)}}]|=\s*[01]\b|[&|^+*∧∨∩∪⊕→⟶⇒⟹↔⇔]|/\\|\\/|<?(?:-+|=)>)
    | "(?:\\.|[^"\\])*" | \[[^\]]*\] | .""",
    re.VERBOSE | re.DOTALL,
)
_UNARY = re.compile(r"[GFX]*")
_BINARY = ("U", "W", "R", "M", "V", "xor")
_OTHER_SPELLING = {"true": "1", "1": "true", "false": "0", "0": "false"}


def quote_regions(formula: str, regions: Collection[str]) -> str:
    """The formula with every region in double quotes, or Spot would read `Goal` as "G oal".

    A word is an operand exactly if the end, a closing bracket or a binary operator follows it. So reading from
    the right tells a region `G` or `U` from the operator.
    """
    parts, is_operand = [], True
    for token in reversed(list(_TOKEN.finditer(formula))):
        text = token[0]
        if token["word"]:
            is_operator = not is_operand and (text in _BINARY or _UNARY.fullmatch(text))
            parts.append(text if is_operator else _operand(text, regions))
            is_operand = not is_operand and text in _BINARY
        else:
            parts.append(text)
            if not token["blank"]:
                is_operand = bool(token["follows_operand"])
    return "".join(reversed(parts))


def _readings(word: str, regions: Collection[str]) -> list[str]:
    """Unary operators may be joined to a region's name: `GFa` means "G F a". The reading that counts is first."""
    cuts = [0, *reversed(range(1, len(word)))]
    return [
        " ".join([*word[:cut], f'"{word[cut:]}"'])
        for cut in cuts
        if _UNARY.fullmatch(word[:cut]) and word[cut:] in regions
    ]


def ambiguous_words(formula: str, regions: Collection[str]) -> Iterator[SpecError]:
    for word in dict.fromkeys(token["word"] for token in _TOKEN.finditer(formula) if token["word"]):
        if len(readings := _readings(word, regions)) > 1:
            remedy = f"Write `{'` or `'.join(readings)}`."
            yield SpecError(f"{quoted(word)} can be read in several ways, and is taken as `{readings[0]}`", remedy)


def _operand(word: str, regions: Collection[str]) -> str:
    readings = _readings(word, regions)
    if readings and word in _OTHER_SPELLING:
        remedy = f'Write `"{word}"` for the region or `{_OTHER_SPELLING[word]}` for the constant, or rename the region.'
        raise SpecError(f"{quoted(word)} is both a region and a constant", remedy)
    if readings:
        return f" {readings[0]}"
    is_reserved = word in _OTHER_SPELLING or word in _BINARY or _UNARY.fullmatch(word) or word.isdigit()
    return word if is_reserved else f'"{word}"'
