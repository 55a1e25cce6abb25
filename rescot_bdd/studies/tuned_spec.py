"""The user's spec file, with what `tune` chose."""

from pathlib import Path

from ..common.errors import RescotError, SpecError
from ..host.files import PathLike, atomic_write
from ..host.text import decoded
from ..problem.grid import Axis
from ..problem.model import Problem
from ..readers.rewriting import rewritten
from ..readers.spec import parse_problem


def changes(original: Problem, tuned: Problem) -> dict[tuple[str, ...], str]:
    """By their keys, as YAML."""
    found: dict[tuple[str, ...], str] = {}
    for name, axis in tuned.states.items():
        if isinstance(axis, Axis) and axis != original.states[name]:
            found |= _size(name, axis)
    if tuned.hold != original.hold:
        found["hold",] = str(list(tuned.holds))
    if tuned.substeps != original.substeps:
        found["substeps",] = str(tuned.substeps)
    return found


def _size(name: str, axis: Axis) -> dict[tuple[str, ...], str]:
    return (
        {("states", name, "cells"): str(axis.cells)}
        if axis.step is None
        else {("states", name, "step"): repr(axis.step)}
    )


def write_tuned(spec: PathLike, original: Problem, tuned: Problem, output: PathLike) -> None:
    """What is written is first read back, and must be the tuned problem."""
    wanted = changes(original, tuned)
    # An axis that shares an anchor with a changed one must then be given its own size too.
    every = {
        key: text
        for name, axis in tuned.states.items()
        if isinstance(axis, Axis)
        for key, text in _size(name, axis).items()
    }
    for tried in (wanted, wanted | every):
        try:
            data = rewritten(Path(spec).read_bytes(), tried)
            is_right = parse_problem(decoded(data), spec) == tuned
        except (KeyError, UnicodeError, SpecError):
            is_right = False
        if is_right:
            with atomic_write(output) as stream:
                stream.write(data)
            return
    lines = "; ".join(f"{'.'.join(key)}: {text}" for key, text in wanted.items())
    raise RescotError(f"{spec}: its anchors or merges cannot be edited in place. Set these by hand: {lines}")
