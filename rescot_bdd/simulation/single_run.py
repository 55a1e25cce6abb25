"""One run of the closed loop."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..common.arrays import Array
from ..common.errors import RescotError
from ..common.omega import named
from ..controller.controller import Controller, State, state_vectors
from ..host.files import PathLike, atomic_write
from ..labels.geometry import PointTest
from ..problem.finite_game import FiniteGame
from ..problem.model import AnyProblem, Problem
from .closed_loop import FAILURES, RUNNING, ClosedLoop, Spikes

STEPS, STEPS_TO_REACH = 300, 5000

REASONS = {
    "horizon": "the last step was simulated, and the objective still holds",
    "reached": "it reached the target",
    "off_grid": "it left the grid",
    "avoid": "it entered a region to avoid",
    "stay": "it left the region to stay in",
    "rejected": "it violated the formula for good",
    "losing": "it is in a losing cell, where the controller has no input",
}


@dataclass(frozen=True)
class Trajectory:
    """One row per sampling instant. For a finite game, `states` and `inputs` hold names."""

    problem: AnyProblem
    states: Array
    inputs: Array  # one row fewer
    spikes: Array  # whether the period after each input had a spike
    resilience: Array
    memory: Array  # after reading the state
    outcome: str  # a key of REASONS

    @property
    def failed(self) -> bool:
        return self.outcome in FAILURES

    @property
    def reason(self) -> str:
        return REASONS[self.outcome]

    @property
    def times(self) -> Array:
        return np.arange(len(self.states)) * (getattr(self.problem, "sampling_time", None) or 1)

    def visits(self) -> dict[str, list[int]]:
        """For each region, the steps at which the run entered it."""
        if isinstance(problem := self.problem, FiniteGame):
            return {}
        with np.errstate(all="ignore"):
            within = {name: PointTest(problem, problem.union([name]))(self.states) for name in problem.regions}
        return {name: np.flatnonzero(np.diff(mask, prepend=False) & mask).tolist() for name, mask in within.items()}

    def write_csv(self, path: PathLike) -> None:
        problem = self.problem
        names = ["state", "move"] if isinstance(problem, FiniteGame) else [*problem.states, *problem.inputs]
        columns = [*self.states.T.tolist(), *([*column, ""] for column in self.inputs.T.tolist())]
        own: dict[str, list[Any]] = {
            "time": [float(f"{time:.12g}") for time in self.times],
            "resilience": [named(value) for value in self.resilience],
            "spike": [*self.spikes.astype(int), ""],
        }
        if problem.memory_size > 1:
            own["memory"] = self.memory.tolist()
        time, *extra = (f"({name})" if name in names else name for name in own)
        times, *rest = own.values()
        text = io.StringIO()
        csv.writer(text).writerows(
            map(_as_text, row) for row in [[time, *names, *extra], *zip(times, *columns, *rest, strict=True)]
        )
        with atomic_write(path) as stream:
            stream.write(text.getvalue().encode())


def _as_text(value: object) -> object:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def start_box(problem: Problem, start: State | None) -> tuple[Array, Array]:
    """The corners of the box to start in: `start`, or else the problem's `initial`."""
    if start is not None:
        point = state_vectors(problem, start)
        if point.ndim == 1:
            return point, point
    elif (box := problem.initial_box()) is not None:
        return np.array(box)[:, 0], np.array(box)[:, 1]
    raise RescotError("there is no single state to start from. Give one with --from, or `initial` in the spec.")


def horizon(problem: AnyProblem, steps: int | None, spikes: int) -> int:
    if steps is not None:
        return max(steps, 0)
    return max(STEPS_TO_REACH if isinstance(problem, Problem) and problem.objective.reach else STEPS, 2 * spikes)


def simulate(
    controller: Controller,
    start: State | None = None,
    *,
    steps: int | None = None,
    spikes: int = 0,
    spike_rate: float = 0.0,
    spike_kind: str = "worst",
    burst: bool = False,
    high: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Trajectory:
    """Run the plant from `start` (by default the middle of `initial`) under a random normal disturbance.

    `spikes` spikes fall on the way to the target, in a row if `burst`; each step has one more with probability
    `spike_rate`. `high` replaces the problem's high bound.
    """
    problem, plan = controller.problem, Spikes(spikes, spike_rate, spike_kind, burst, high)
    steps = horizon(problem, steps, spikes)
    if isinstance(problem, FiniteGame):
        return _play(controller, problem, cast(str | None, start), steps, plan, seed)
    point, loop = np.mean(start_box(problem, start), axis=0), ClosedLoop(controller, plan)
    samples = list(loop.samples(point[None], steps, loop.window(point, steps), seed))
    _, states, inputs, resilience, memory, spiked, _, outcomes = map(np.concatenate, zip(*samples, strict=True))
    return Trajectory(problem, states, inputs[:-1], spiked[1:], resilience, memory, str(outcomes[-1]))


def _play(
    controller: Controller, game: FiniteGame, start: str | None, steps: int, plan: Spikes, seed: int
) -> Trajectory:
    """A spike that falls on a move with no spike edge waits for the next move that has one."""
    if (start := start or game.initial) is None:
        raise RescotError("there is no state to start from. Give one with --from, or `initial` in the spec.")
    random = np.random.default_rng(seed)
    states, moves, spikes, due = [start], [], [], 0
    for hit in plan.schedule(random, 1, steps // 2, steps):
        if not controller.resilience(states[-1]):
            break
        moves.append(controller(states[-1]))
        move, due = game.states[states[-1]].moves[moves[-1]], due + int(hit[0])
        costly = [name for name in move.spike if name not in move.normal and due]
        if costly and plan.kind == "worst":
            costly = [min(costly, key=controller.resilience)]
        choices = costly or move.normal
        states.append(choices[int(random.integers(len(choices)))])
        spikes.append(bool(costly))
        due -= bool(costly)
    resilience = np.array([controller.resilience(name) for name in states])
    names = [np.array(column, dtype=object).reshape(-1, 1) for column in (states, moves)]
    outcome = RUNNING if resilience[-1] else "losing"
    return Trajectory(
        game, names[0], names[1], np.array(spikes, dtype=bool), resilience, np.zeros_like(resilience), outcome
    )
