"""LTL formulas to parity automata, by Spot."""

import re
import warnings
from collections.abc import Collection

from ..errors import SpecError, quoted
from .automaton import MAX_PROPOSITIONS, Automaton
from .expression import NAME
from .hoa import parse_hoa

MAX_LENGTH = 2000
_OPERATOR = re.compile(r"[GFX]+|[UWRMV]|xor|true|false")
_WORD = re.compile(rf'"[^"]*"|{NAME.pattern}')


def _for_spot(word: str, regions: Collection[str]) -> str:
    """Names are quoted, or Spot would read the region `Goal` as "G oal". `GFa` still means "G F a"."""
    if word[0] == '"' or _OPERATOR.fullmatch(word):
        return word
    name = word.lstrip("GFX")
    return f'{word.removesuffix(name)} "{name}"' if word not in regions and name in regions else f'"{word}"'


def translate(formula: str, regions: Collection[str]) -> Automaton:
    try:
        # Its bindings warn as they load, and crash the process where warnings are errors.
        with warnings.catch_warnings(action="ignore"):
            import spot
    except ImportError:
        remedy = (
            "Install the `ltl` extra (pip install spottl), "
            "or translate the formula elsewhere and give `automaton: file.hoa`."
        )
        raise SpecError("an LTL formula needs Spot, which is not installed", remedy) from None
    if len(formula) > MAX_LENGTH:
        raise SpecError(f"the formula has over {MAX_LENGTH} characters", "Shorten it.")
    text = _WORD.sub(lambda match: _for_spot(match[0], regions), formula)
    remedy = 'Use ! & | -> <-> G F X U R W with spaces between, as in "G F desk & G !wall".'
    parsed = spot.parse_infix_psl(text)
    if parsed.errors or not parsed.f.is_ltl_formula():
        raise SpecError(f"{quoted(formula)} is not an LTL formula", remedy)
    if len(spot.atomic_prop_collect(parsed.f)) > MAX_PROPOSITIONS:
        remedy = "Merge regions that play the same part into one."
        raise SpecError(f"the formula names over {MAX_PROPOSITIONS} regions", remedy)
    try:
        automaton = spot.translate(parsed.f, "parity", "deterministic")
    except RuntimeError as error:
        raise SpecError(f"Spot cannot translate the formula: {quoted(error)}", "Simplify it.") from None
    return parse_hoa(automaton.to_str("hoa"), formula)
