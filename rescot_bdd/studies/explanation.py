"""Why a synthesis gave a negative answer, and what to change."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..audits.sample import sample_pairs
from ..common.arrays import Array
from ..flows.boxes import Boxes, Successors
from ..labels.geometry import inside, meeting
from ..labels.labelling import Labels, initial_cells, label_cells
from ..problem.finite_game import FiniteGame
from ..problem.model import Problem
from ..problem.regions import Box
from ..problem.uncertainty import Disturbance
from ..synthesis.result import Result


def _targets(problem: Problem) -> list[str]:
    objective = problem.objective
    names = [*objective.reach, *objective.buchi, *objective.cobuchi]
    if objective.parity is not None:
        names += [name for name, color in objective.parity.colors.items() if color % 2 == 0]
    if (automaton := objective.automaton) is not None:
        names += [name for i, name in enumerate(automaton.propositions) if not automaton.is_monotone(i, False)]
    return names


def _thin_side(problem: Problem, axis: str, width: float) -> str:
    error = problem.measurement_error.get(axis, 0)
    step, room = problem.states[axis].width, width - 2 * error
    finer = f", or make the step of {axis} at most {room / 2:.3g}" if 0 < room < 2 * step else ""
    sensor = f", plus a measurement error of {error:g} on each side" if error else ""
    return f"Along {axis} it is {width:.3g} wide, and a cell is {step:.3g}{sensor}. Widen it{finer}."


def _too_thin(problem: Problem, name: str) -> str:
    message = f"'{name}' holds no whole cell: it is thinner than a cell, or straddles their faces."
    boxes = [shape for shape in problem.union([name]) if isinstance(shape, Box)]
    for box in boxes:
        for axis, (low, high) in box.bounds.items():
            if not inside(problem, (Box({axis: (low, high)}),)).count(problem.shape):
                return f"{message} {_thin_side(problem, axis, high - low)}"
    return f"{message} Widen it, or use smaller steps."


def region_faults(problem: Problem, labels: Labels) -> Iterator[str]:
    """What the regions alone make impossible."""
    shape, found = problem.shape, False
    for name in dict.fromkeys([*problem.objective.stay, *_targets(problem)]):
        region = problem.union([name])
        if not meeting(problem, region).count(shape):
            yield f"'{name}' lies off the grid. Move it, or widen the ranges of the states."
        elif not inside(problem, region).count(shape):
            yield _too_thin(problem, name)
        elif not (inside(problem, region) & labels.safe).count(shape):
            yield f"Every cell of '{name}' touches an obstacle (`avoid`) or lies outside `stay`. Move them apart."
        else:
            continue
        found = True
    if not found and not labels.safe.count(shape):
        yield "Every cell touches an obstacle (`avoid`) or lies outside `stay`. Shrink them, or use smaller steps."


class _Reach(NamedTuple):
    """The first and the last successor of some pairs along one axis, in cells from their own."""

    first: Array
    last: Array

    @classmethod
    def of(cls, boxes: Boxes, cells: Array, axis: int) -> "_Reach":
        finite = boxes.length[axis] > 0
        first = (boxes.first[axis] - cells[axis])[finite]
        return cls(first, first + boxes.length[axis][finite] - 1)

    def can_move(self) -> bool:
        return bool(np.any((self.first > 0) | (self.last < 0)))

    def can_hold(self) -> bool:
        return bool(np.any(self.first >= 0) and np.any(self.last <= 0))


def _axis_fault(problem: Problem, i: int, real: _Reach, calm: _Reach) -> str | None:
    """Why the state cannot be steered along axis `i`, if it cannot. `calm` is without any disturbance."""
    name, axis = list(problem.states)[i], problem.axes[i]
    aimed = any(name in shape.axes for shape in problem.union(_targets(problem)))
    stuck = aimed and not real.can_move()
    drifts = not axis.periodic and not real.can_hold()
    if not stuck and not drifts:
        return None
    push = problem.normal_bound[i] * problem.period / axis.width
    stride = np.abs(calm.first + calm.last).max(initial=0) / 2
    fine_when_calm = calm.can_move() if stuck else calm.can_hold()
    if push > 0 and (push >= max(stride, 0.5) or fine_when_calm):
        return (
            f"The disturbance outruns the inputs along {name}: it moves the state {push:.3g} cells a period, and "
            f"they about {stride:g}. Lower `disturbance.normal`, allow stronger inputs, or use a smaller step."
        )
    if stride <= 1:
        return (
            f"A step is too short to leave its cell along {name}: no input is sure to move the state by "
            f"a cell ({axis.width:.3g}). Raise `sampling_time`, allow stronger inputs, or use a smaller step."
        )
    if stuck:
        return f"Successor boxes along {name} are wider than any move. Use smaller steps, or a tighter growth bound."
    return f"No input holds {name} back, so the state drifts off the grid. Allow inputs that push the other way."


def _motion_faults(problem: Problem, labels: Labels) -> Iterator[str]:
    cells, inputs = sample_pairs(problem, labels.safe, np.random.default_rng(0))
    if not cells.size:
        return

    def boxes(variant: Problem) -> Boxes:
        return Successors(variant).boxes(list(cells), list(inputs))[0]

    real, calm = boxes(problem), boxes(replace(problem, disturbance=Disturbance()))
    if not (real.length > 0).all(axis=0).any():
        yield "No cell has a finite enclosure. Raise `substeps`, or shorten `sampling_time`."
        return
    if not real.on_grid.any():
        blame = " because of the normal disturbance" if calm.on_grid.any() else ""
        leaves = (real.first < 0) | (real.first + real.length > np.array(problem.shape)[:, None])
        shares = np.where([axis.periodic for axis in problem.axes], 0.0, leaves.mean(axis=1))
        name = list(problem.states)[int(shares.argmax())]
        yield (
            f"Every input leaves the grid{blame}, mostly along {name}; to touch the edge is to leave. "
            f"Widen the range of {name}, shorten `sampling_time`, or add gentler inputs."
        )
        return
    for i in range(len(problem.axes)):
        if fault := _axis_fault(problem, i, _Reach.of(real, cells, i), _Reach.of(calm, cells, i)):
            yield fault


def initial_fault(problem: Problem, labels: Labels) -> str | None:
    """What is wrong with where `initial` lies, if anything."""
    box = dict(zip(problem.states, problem.initial_box() or (), strict=True))
    for name, axis in problem.states.items():
        if axis.cells_between(*box[name]) is None:
            span = f"[{axis.lower:.6g}, {axis.upper:.6g}] along {name}"
            return f"`initial` is off the grid, which spans {span}. Move it, or widen the range."
    if (cells := initial_cells(problem)) is not None and (cells & ~labels.safe).count(problem.shape):
        cause = "`initial` is in a cell that touches an obstacle (`avoid`) or lies outside `stay`."
        return f"{cause} Move it clear by a cell."
    return None


def explain(result: Result) -> list[str]:
    """Why nothing wins, `initial` loses, or only the target itself wins. It is empty otherwise."""
    problem = result.controller.problem
    if isinstance(problem, FiniteGame):
        subject = f"the initial state '{problem.initial}'" if result.winning else "every state"
        cause = f"From {subject}, the environment can force a dead end or a cycle with an odd top colour."
        return [] if result.succeeded else [f"{cause} Add moves, or change colours."]
    labels = label_cells(problem)
    only_target = False
    if problem.objective.reach:
        goal = labels.goal.count(problem.shape)
        only_target = result.winning == goal and goal < labels.safe.count(problem.shape)
    if result.succeeded and not only_target:
        return []
    reasons = list(region_faults(problem, labels)) or list(_motion_faults(problem, labels))
    if not reasons and (only_target or not result.winning):
        reasons.append(
            "No cell can be sure to meet the objective. Use smaller steps, a larger target or a lower "
            "`disturbance.normal`; a target must be wider than the successor boxes that are to land in it."
        )
    if result.initial == 0:
        remedy = "Move it to a winning one (`plot` shows them), use smaller steps, or allow stronger inputs."
        if fault := initial_fault(problem, labels):
            reasons.append(fault)
        elif result.winning:
            reasons.append(f"`initial` is in a losing cell. {remedy}")
    return reasons
