"""LTL formulas to parity automata, by Spot."""

import sys
from collections.abc import Collection
from importlib.util import find_spec

from ..common.errors import SpecError, quoted
from .automaton import MAX_PROPOSITIONS, MAX_STATES, Automaton
from .hoa import parse_hoa
from .ltl_names import quote_regions
from .spot_process import Answer, ask_spot

MAX_LENGTH = 2000
MAX_SECONDS = 20


def translate(formula: str, regions: Collection[str]) -> Automaton:
    if len(formula) > MAX_LENGTH:
        raise SpecError(f"the formula has over {MAX_LENGTH} characters", "Shorten it.")
    answer = _answer(quote_regions(formula, regions))
    if answer.kind != "hoa":
        raise _refusal(answer, formula)
    return parse_hoa(answer.text, formula)


def _answer(text: str) -> Answer:
    if not (sys.modules.get("spot") or find_spec("spot")):
        return Answer("missing")
    try:
        return ask_spot(text, MAX_PROPOSITIONS, MAX_STATES, MAX_SECONDS)
    except OSError as error:
        return Answer("failure", str(error))


def _refusal(answer: Answer, formula: str) -> SpecError:
    elsewhere = "or translate the formula elsewhere and give `automaton: file.hoa`."
    simplify = "Simplify it: each X in a chain can double the automaton."
    match answer.kind:
        case "missing":
            remedy = f"Install the `ltl` extra (pip install spottl), {elsewhere}"
            return SpecError("an LTL formula needs Spot, which is not installed", remedy)
        case "syntax":
            remedy = (
                'Use ! & | -> <-> G F X U R W with spaces between, as in "G F desk & G !wall", '
                "and double quotes round a region whose name is not a plain word."
            )
            return SpecError(f"{quoted(formula)} is not an LTL formula", remedy)
        case "propositions":
            remedy = "Merge regions that play the same part into one."
            return SpecError(f"the formula names over {MAX_PROPOSITIONS} regions", remedy)
        case "states":
            return SpecError(f"the formula's automaton has over {MAX_STATES:,} states", simplify)
        case "time":
            return SpecError(f"the formula is too large: Spot did not translate it in {MAX_SECONDS} s", simplify)
        case _:
            return SpecError(f"Spot cannot translate the formula: {quoted(answer.text)}", f"Simplify it, {elsewhere}")
