"""Why a synthesis gave a negative answer, and what to change."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..audits.sample import sample_pairs
from ..common.arrays import Array
from ..flows.boxes import Boxes, Successors
from ..labels.geometry import inside, meeting
from ..labels.labelling import Labels, initial_cells, label_cells
from ..problem.finite_game import FiniteGame
from ..problem.model import Disturbance, Problem
from ..problem.regions import Box
from ..synthesis.result import Result


def _targets(problem: Problem) -> list[str]:
    objective = problem.objective
    names = [*objective.reach, *objective.buchi, *objective.cobuchi]
    if objective.parity is not None:
        names += [name for name, color in objective.parity.colors.items() if color % 2 == 0]
    if (automaton := objective.automaton) is not None:
        names += [name for i, name in enumerate(automaton.propositions) if not automaton.is_monotone(i, False)]
    return names


def _too_thin(problem: Problem, name: str) -> str:
    message = f"'{name}' holds no whole cell: it is thinner than a cell, or straddles their faces."
    for shape in problem.union([name]):
        for axis, (low, high) in shape.bounds.items() if isinstance(shape, Box) else ():
            if not inside(problem, (Box({axis: (low, high)}),)).count(problem.shape):
                error = problem.measurement_error.get(axis, 0)
                step, room = problem.states[axis].width, high - low - 2 * error
                finer = f", or make the step of {axis} at most {room / 2:.3g}" if 0 < room < 2 * step else ""
                sensor = f", plus a measurement error of {error:g} on each side" if error else ""
                sizes = f"Along {axis} it is {high - low:.3g} wide, and a cell is {step:.3g}{sensor}."
                return f"{message} {sizes} Widen it{finer}."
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
        name = list(problem.states)[int((leaves.mean(axis=1) * [not axis.periodic for axis in problem.axes]).argmax())]
        yield (
            f"Every input leaves the grid{blame}, mostly along {name}; to touch the edge is to leave. "
            f"Widen the range of {name}, shorten `sampling_time`, or add gentler inputs."
        )
        return
    aimed = {axis for shape in problem.union(_targets(problem)) for axis in shape.axes}
    for i, (name, axis) in enumerate(problem.states.items()):

        def spans(found: Boxes, i: int = i) -> tuple[Array, Array]:
            first = (found.first[i] - cells[i])[found.length[i] > 0]
            return first, first + found.length[i][found.length[i] > 0] - 1

        def can_move(found: Boxes) -> bool:
            return bool(np.any((spans(found)[0] > 0) | (spans(found)[1] < 0)))

        def can_hold(found: Boxes) -> bool:
            return bool(np.any(spans(found)[0] >= 0) and np.any(spans(found)[1] <= 0))

        stuck, drifts = name in aimed and not can_move(real), not axis.periodic and not can_hold(real)
        push = problem.normal_bound[i] * problem.period / axis.width
        stride = np.abs(np.add(*spans(calm))).max(initial=0) / 2
        if (
            (stuck or drifts)
            and push > 0
            and (push >= max(stride, 0.5) or (can_move(calm) if stuck else can_hold(calm)))
        ):
            yield (
                f"The disturbance outruns the inputs along {name}: it moves the state {push:.3g} cells a period, and "
                f"they about {stride:g}. Lower `disturbance.normal`, allow stronger inputs, or use a smaller step."
            )
        elif (stuck or drifts) and stride <= 1:
            yield (
                f"A step is too short to leave its cell along {name}: no input is sure to move the state by "
                f"a cell ({axis.width:.3g}). Raise `sampling_time`, allow stronger inputs, or use a smaller step."
            )
        elif stuck:
            yield f"Successor boxes along {name} are wider than any move. Use smaller steps, or a tighter growth bound."
        elif drifts:
            yield f"No input holds {name} back, so the state drifts off the grid. Allow inputs that push the other way."


def initial_fault(problem: Problem, labels: Labels) -> str | None:
    """What is wrong with where `initial` lies, if anything."""
    box = dict(zip(problem.states, problem.initial_box() or (), strict=True))
    for name, axis in problem.states.items():
        if axis.cells_between(*box[name]) is None:
            span = f"[{axis.lower:.6g}, {axis.upper:.6g}] along {name}"
            return f"`initial` is off the grid, which spans {span}. Move it, or widen the range."
    if (cells := initial_cells(problem)) is not None and (cells & ~labels.safe).count(problem.shape):
        return (
            "`initial` is in a cell that touches an obstacle (`avoid`) or lies outside `stay`. Move it clear by a cell."
        )
    return None


def explain(result: Result) -> list[str]:
    """Why nothing wins, `initial` loses, or only the target itself wins. It is empty otherwise."""
    problem = result.controller.problem
    if isinstance(problem, FiniteGame):
        subject = f"the initial state '{problem.initial}'" if result.winning else "every state"
        cause = f"From {subject}, the environment can force a dead end or a cycle with an odd top colour."
        return [] if result.succeeded else [f"{cause} Add moves, or change colours."]
    labels = label_cells(problem)
    only_target = bool(problem.objective.reach) and result.winning == labels.goal.count(
        problem.shape
    ) < labels.safe.count(problem.shape)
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
