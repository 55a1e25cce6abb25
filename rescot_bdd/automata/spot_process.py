"""Spot, in a process of its own: it cannot be interrupted, and a short formula can keep it busy for ever."""

import json
import os
import signal
import subprocess
import sys
from functools import lru_cache
from typing import Literal, NamedTuple

from ..host.orphans import end_with_parent

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Answer(NamedTuple):
    kind: Literal["hoa", "missing", "syntax", "propositions", "states", "time", "failure"]
    text: str = ""


@lru_cache(maxsize=64)  # A sweep reads the same formula for every point.
def ask_spot(formula: str, max_propositions: int, max_states: int, seconds: float) -> Answer:
    request = json.dumps([os.getpid(), seconds, formula, max_propositions, max_states])
    # Spot's bindings warn as they load, and crash the process where warnings are errors.
    command = [sys.executable, "-W", "ignore", "-c", _START, *map(str, sys.path)]
    try:
        run = subprocess.run(command, input=request.encode(), capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return Answer("time")
    if run.returncode or not run.stdout:
        complaints = run.stderr.decode(errors="replace").strip().splitlines()
        raise ChildProcessError(complaints[-1] if complaints else f"it ended with status {run.returncode}")
    return Answer(*json.loads(run.stdout.splitlines()[-1]))


def serve() -> None:
    parent, seconds, formula, max_propositions, max_states = json.load(sys.stdin)
    end_with_parent(parent)
    if hasattr(signal, "alarm"):  # Only Linux ends this process with its parent while Spot runs.
        signal.alarm(int(seconds) + 2)
    print(json.dumps(_translate(formula, max_propositions, max_states)), flush=True)
    os._exit(0)


def _translate(formula: str, max_propositions: int, max_states: int) -> Answer:
    try:
        import spot
    except ImportError:
        return Answer("missing")
    parsed = spot.parse_infix_psl(formula)
    if parsed.errors or not parsed.f.is_ltl_formula():
        return Answer("syntax")
    if len(spot.atomic_prop_collect(parsed.f)) > max_propositions:
        return Answer("propositions")
    try:
        automaton = spot.translate(parsed.f, "parity", "deterministic")
    except RuntimeError as error:
        return Answer("failure", str(error))
    if automaton.num_states() > max_states:
        return Answer("states")
    return Answer("hoa", automaton.to_str("hoa"))
