"""The objective on cells, rounded against the controller."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import SpecError
from ..problem.automaton import Automaton
from ..problem.model import Problem
from ..problem.objective import Parity
from .cellset import EVERYWHERE, NOWHERE, CellSet, intersection, on_axis, union
from .geometry import inside, meeting


class Proposition(NamedTuple):
    """Where it is certainly true, and where it may be."""

    certain: CellSet
    possible: CellSet


@dataclass(frozen=True)
class Labels:
    safe: CellSet
    goal: CellSet  # has won for good
    colors: dict[int, CellSet]  # a partition of the grid; empty when an automaton gives the colours
    propositions: list[Proposition]


def _parity_colors(problem: Problem, parity: Parity) -> dict[int, CellSet]:
    names = list(parity.colors)
    present = [(parity.default, meeting(problem, None, without=problem.union(names)))]
    for i, name in enumerate(names):
        present.append((parity.colors[name], meeting(problem, problem.union([name]), problem.union(names[i + 1 :]))))
    colors = {}
    for color in sorted({c for c, _ in present}, key=_merit):
        worse = union(cells for c, cells in present if _merit(c) < _merit(color))
        colors[color] = union(cells for c, cells in present if c == color) & ~worse
    return colors


def _merit(color: int) -> int:
    """Orders colours from worst to best for the controller: ... 3, 1, 0, 2, 4 ..."""
    return -color if color % 2 else color


def _proposition(problem: Problem, automaton: Automaton, number: int) -> Proposition:
    name = automaton.propositions[number]
    region = problem.union([name])
    certain, possible = inside(problem, region), meeting(problem, region)
    noisy = [axis for shape in region for axis in shape.axes if problem.measurement_error.get(axis, 0) > 0]
    if not noisy:
        return Proposition(certain, possible)
    # The controller cannot see the true label. It may assume the worse one, if one is always worse.
    if automaton.is_monotone(number, True):
        return Proposition(certain, certain)
    if automaton.is_monotone(number, False):
        return Proposition(possible, possible)
    raise SpecError(
        f"the objective needs '{name}' true at some times and false at others, "
        f"but with an error on '{noisy[0]}' the controller cannot tell which it is",
        "Use two regions, one only ever required and one only ever forbidden, or drop the measurement error.",
        ("measurement_error", noisy[0]),
    )


def label_cells(problem: Problem) -> Labels:
    objective = problem.objective
    safe = ~meeting(problem, problem.union(objective.avoid))
    if objective.stay:
        safe &= inside(problem, problem.union(objective.stay))
    if (automaton := objective.automaton) is not None:
        propositions = [_proposition(problem, automaton, i) for i in range(len(automaton.propositions))]
        return Labels(safe, NOWHERE, {}, propositions)
    if objective.reach:
        return Labels(safe, safe & inside(problem, problem.union(objective.reach)), {1: EVERYWHERE}, [])
    if objective.parity is not None:
        return Labels(safe, NOWHERE, _parity_colors(problem, objective.parity), [])
    if objective.buchi or objective.cobuchi:
        target = inside(problem, problem.union([*objective.buchi, *objective.cobuchi]))
        return Labels(safe, NOWHERE, {2 if objective.buchi else 0: target, 1: ~target}, [])
    return Labels(safe, NOWHERE, {0: EVERYWHERE}, [])


def initial_cells(problem: Problem) -> CellSet | None:
    """The cells of the points of `initial`, or None if one of them is off the grid."""
    masks = []
    for axis, ends in zip(problem.axes, problem.initial_box() or (), strict=True):
        if (cells := axis.cells_between(*ends)) is None:
            return None
        masks.append(np.bincount(cells, minlength=axis.size) > 0)
    return intersection(on_axis(i, mask) for i, mask in enumerate(masks))
