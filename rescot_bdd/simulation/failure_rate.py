"""How often the closed loop fails under random spikes."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common.errors import RescotError
from ..controller.controller import Controller, State
from ..problem.finite_game import FiniteGame
from .closed_loop import FAILURES, ClosedLoop, Spikes
from .single_run import horizon, simulate, start_box

_Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    outcomes: dict[str, int]  # the number of runs that ended in each way
    steps_to_target: float | None  # the mean over the runs that got there
    path_length: float | None  # likewise, Euclidean over the axes that are not periodic

    @property
    def runs(self) -> int:
        return sum(self.outcomes.values())

    @property
    def failures(self) -> int:
        return sum(self.outcomes.get(outcome, 0) for outcome in FAILURES)

    @property
    def rate(self) -> float:
        return self.failures / self.runs

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % confidence interval."""
        n, k, z = self.runs, self.failures, _Z_95
        middle, half = (k + z * z / 2) / (n + z * z), z * math.sqrt(k * (n - k) / n + z * z / 4) / (n + z * z)
        return middle - half if k else 0.0, middle + half if k < n else 1.0


def failure_rate(
    controller: Controller,
    runs: int,
    start: State | None = None,
    *,
    steps: int | None = None,
    spikes: int = 0,
    spike_rate: float = 0.0,
    spike_kind: str = "random",
    burst: bool = False,
    high: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Estimate:
    """Like `simulate`, `runs` times, from `start` or from all over `initial`. A run fails once it is losing."""
    if runs < 1:
        raise RescotError(f"{runs} is not a number of runs. Give at least 1.")
    problem = controller.problem
    if isinstance(problem, FiniteGame):
        ends: Counter[str] = Counter()
        for run in range(runs):
            play = simulate(
                controller,
                start,
                steps=steps,
                spikes=spikes,
                spike_rate=spike_rate,
                spike_kind=spike_kind,
                burst=burst,
                seed=seed * runs + run,
            )
            ends[play.outcome] += 1
        return Estimate(dict(ends), None, None)
    low, top = start_box(problem, start)
    previous = low + np.random.default_rng([seed, 1]).random((runs, len(low))) * (top - low)
    loop, steps = (
        ClosedLoop(controller, Spikes(spikes, spike_rate, spike_kind, burst, high)),
        horizon(problem, steps, spikes),
    )
    outcomes, arrival, length = np.empty(runs, dtype=object), np.full(runs, -1), np.zeros(runs)
    straight = [not axis.periodic for axis in problem.axes]
    for step, sample in enumerate(loop.samples(previous.copy(), steps, loop.window((low + top) / 2, steps), seed)):
        outcomes[sample.runs], on_the_way = sample.outcome, arrival[sample.runs] < 0
        strides = np.linalg.norm((sample.states - previous[sample.runs])[:, straight], axis=1)
        length[sample.runs] += np.where(on_the_way, strides, 0)
        arrival[sample.runs[on_the_way & sample.on_target]] = step
        previous[sample.runs] = sample.states
    means = [float(values[arrival >= 0].mean()) if (arrival >= 0).any() else None for values in (arrival, length)]
    return Estimate(dict(Counter(map(str, outcomes))), *means)
