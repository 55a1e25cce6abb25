"""Many runs of the real plant under a controller, advanced together."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import RescotError
from ..controller.controller import Controller
from ..flows.plant import Plant
from ..flows.runge_kutta import adaptive_displacement
from ..labels.geometry import PointTest
from ..labels.labelling import label_cells
from ..problem.model import Problem
from ..problem.uncertainty import Disturbance

_TOLERANCE = 1e-8  # cells, in one step of the integrator
_STEPS_PER_SUBSTEP = 32  # at most
_MAX_CORNER_AXES = 6

RUNNING, REACHED = "horizon", "reached"
FAILURES = ("off_grid", "avoid", "stay", "rejected", "losing")


@dataclass(frozen=True)
class Spikes:
    """`count` spikes at seeded steps, in a row if `burst`, and one more at each step with probability `rate`.

    A "worst" spike is the corner of the high bound that leaves the least resilience; a "random" one is
    uniform in it. `high` replaces the problem's high bound.
    """

    count: int = 0
    rate: float = 0.0
    kind: str = "worst"
    burst: bool = False
    high: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if self.count < 0 or not 0 <= self.rate <= 1 or self.kind not in ("worst", "random"):
            raise RescotError(
                "the spikes cannot be drawn. Give a count of at least 0, a rate from 0 to 1, and 'worst' or 'random'."
            )

    def schedule(self, random: np.random.Generator, runs: int, window: int, steps: int) -> Iterator[Array]:
        """For each step, which runs are hit. The counted spikes fall within the first `window` steps."""
        window = min(max(window, self.count), steps)
        left = np.full(runs, min(self.count, window))
        onset = random.integers(0, window - left + 1)
        for step in range(steps):
            chance, draw = random.random((2, runs))
            due = (left > 0) & (step >= onset if self.burst else draw * (window - step) < left)
            left -= due
            yield due | (chance < self.rate)


class Sample(NamedTuple):
    """The runs that are still going, at one sampling instant."""

    runs: Array
    states: Array
    inputs: Array  # NaN where the run stops here
    resilience: Array
    memory: Array
    spiked: Array  # in the period that led here
    on_target: Array
    outcome: Array


class ClosedLoop:
    def __init__(self, controller: Controller, spikes: Spikes) -> None:
        problem = controller.problem
        assert isinstance(problem, Problem)
        self.controller, self.problem, self.spikes = controller, problem, spikes
        self.plant, self.labels = Plant(problem), label_cells(problem)
        self.high = problem.high_bound
        if spikes.high is not None:
            self.high = replace(problem, disturbance=Disturbance(problem.disturbance.normal, spikes.high)).high_bound

    def advance(self, states: Array, inputs: Array, disturbances: Array) -> Array:
        problem = self.problem

        def rates(x: Array, which: Array) -> Array:
            return self.plant.rates(x, inputs[which].T) + disturbances[which].T

        with np.errstate(all="ignore"):
            if problem.discrete:
                ends = rates(states.T, np.arange(len(states)))
            else:
                tolerance = _TOLERANCE * np.array([[axis.width] for axis in problem.axes])
                steps = _STEPS_PER_SUBSTEP * problem.substeps
                ends = states.T + adaptive_displacement(rates, states.T, problem.period, tolerance, steps)
        return np.column_stack([axis.wrap(end) for axis, end in zip(problem.axes, ends, strict=True)])

    def _worst_spikes(self, states: Array, inputs: Array, memory: Array, signs: Array) -> Array:
        """Tries the corners along the strongest axes. `signs` settles the other axes, and ties."""
        strength = self.high / [axis.width for axis in self.problem.axes]
        tried = np.argsort(-strength)[: min(np.count_nonzero(strength), _MAX_CORNER_AXES)]
        flips = np.ones((2 ** len(tried), 1, len(strength)))
        flips[:, 0, tried] = list(itertools.product((1, -1), repeat=len(tried)))
        corners = flips * signs * self.high
        copies = (len(flips), 1)
        ends = self.advance(np.tile(states, copies), np.tile(inputs, copies), np.concatenate(list(corners)))
        left = self.controller.resilience(ends, np.tile(memory, len(flips))).reshape(len(flips), -1)
        return corners[left.argmin(axis=0), np.arange(len(states))]

    def _random_spikes(self, uniform: Array) -> Array:
        """Uniform in the high box; a draw inside the normal box is pushed just beyond it."""
        normal, spikes = self.problem.normal_bound, uniform * self.high
        mild = (np.abs(spikes) <= normal).all(axis=1, keepdims=True)
        return np.where(mild, np.copysign(normal + np.abs(uniform) * (self.high - normal), uniform), spikes)

    def _on_target(self, cells: list[Array], memory: Array) -> Array:
        if (automaton := self.problem.objective.automaton) is not None:
            return np.array(automaton.colors)[memory] % 2 == 0
        even = [cells_ for color, cells_ in self.labels.colors.items() if color % 2 == 0]
        return np.any([target.contains(cells) for target in (self.labels.goal, *even)], axis=0)

    def _failures(self, states: Array, off_grid: Array, memory: Array) -> Array:
        problem, objective = self.problem, self.problem.objective
        states = np.nan_to_num(states, posinf=0, neginf=0)
        signs = [
            off_grid,
            PointTest(problem, problem.union(objective.avoid))(states),
            ~PointTest(problem, problem.union(objective.stay))(states) & bool(objective.stay),
            np.zeros_like(off_grid) if objective.automaton is None else objective.automaton.hopeless[memory],
        ]
        return np.select(signs, FAILURES[:-1], FAILURES[-1])

    def samples(self, starts: Array, steps: int, window: int, seed: int) -> Iterator[Sample]:
        """`starts` are measured exactly. The random draws do not depend on the controller."""
        problem, total = self.problem, len(starts)
        timing, random = np.random.default_rng(seed).spawn(2)
        schedule = self.spikes.schedule(timing, total, window, steps)
        runs, states, measured = np.arange(total), starts, starts
        memory, spiked = np.full(total, self.controller.initial_memory), np.zeros(total, dtype=bool)
        for step in range(steps + 1):
            resilience = self.controller.resilience(measured, memory)
            inputs, memory = self.controller.step(measured, memory)
            cells = problem.locate(measured.T)
            lost, stopped = resilience == 0, np.isnan(inputs[:, 0])
            outcome = np.where(stopped, REACHED, RUNNING).astype(object)
            if lost.any():
                outcome[lost] = self._failures(states[lost], cells[:, lost].min(axis=0) < 0, memory[lost])
            on_target = ~lost & self._on_target(list(np.maximum(cells, 0)), memory)
            yield Sample(runs, states, inputs, resilience, memory, spiked, on_target, outcome)
            going = ~(stopped | lost)
            if step == steps or not going.any():
                return
            runs, states, inputs, memory = runs[going], states[going], inputs[going], memory[going]
            spiked = next(schedule)[runs]
            uniform, noise = random.uniform(-1, 1, (2, *starts.shape))[:, runs]
            disturbances = uniform * problem.normal_bound
            if self.spikes.kind == "random":
                disturbances[spiked] = self._random_spikes(uniform[spiked])
            elif spiked.any():
                signs = np.copysign(1, uniform[spiked])
                disturbances[spiked] = self._worst_spikes(states[spiked], inputs[spiked], memory[spiked], signs)
            states = self.advance(states, inputs, disturbances)
            measured = states + noise * problem.sensor_bound

    def window(self, start: Array, steps: int) -> int:
        """How long the way to the target is without spikes: counted spikes should fall on it."""
        if not self.spikes.count:
            return steps
        calm = ClosedLoop(self.controller, Spikes()).samples(start[None], steps, steps, seed=0)
        return next((step for step, sample in enumerate(calm) if sample.on_target[0]), steps) or steps
