"""The verifier's last step: real trajectories, by scipy's integrator, must land in their successor boxes."""

import numpy as np

from ..abstraction.boxes import Boxes, Successors
from ..abstraction.geometry import PointTest
from ..abstraction.plant import disturbed
from ..controller.controller import Controller, policy_of
from ..problem.grid import Array
from ..problem.model import Problem
from .explicit import Explicit

STEPS = 6
_SLACK = 1e-6  # in cells
_RECHECKS = 20


class _Sampler:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.successors = problem, Successors(problem)
        self.random = np.random.default_rng(seed)
        self.widths = np.array([[axis.width] for axis in problem.axes])
        self.lower = np.array([[axis.lower] for axis in problem.axes])

    def signs(self, runs: int) -> Array:
        return self.random.choice([-1.0, 1.0], (len(self.widths), runs))

    def step(self, x: Array, u: Array, pushes: Array, accuracy: float) -> Array:
        """`pushes` holds the disturbance in each half of the period."""
        from scipy.integrate import solve_ivp

        plant = self.successors.plant
        field = plant.field(plant.all, dict(enumerate(u)))

        def rates(point: Array, push: Array) -> Array:
            return np.array(disturbed(field, push)(dict(enumerate(point))))

        if self.problem.discrete:
            return rates(x, pushes[0])
        for push in pushes:
            # In cells, so that one tolerance suits every axis.
            def scaled(_: float, y: Array, start: Array = x, w: Array = push) -> Array:
                return (rates(start + y.reshape(start.shape) * self.widths, w) / self.widths).ravel()

            solution = solve_ivp(scaled, (0, self.problem.period / 2), np.zeros(x.size), rtol=accuracy, atol=accuracy)
            x = x + solution.y[:, -1].reshape(x.shape) * self.widths if solution.success else x * np.nan
        return x

    def escapes(self, measured: Array, first: Array, count: Array) -> Array:
        past = (measured - self.lower) / self.widths - first + _SLACK
        for i, axis in enumerate(self.problem.axes):
            past[i] = past[i] % axis.size if axis.periodic else past[i]
        return ~((past >= 0) & (past <= count + 2 * _SLACK)).all(axis=0)

    def unsafe(self, x: Array) -> Array:
        problem, objective = self.problem, self.problem.objective
        avoid, stay = (PointTest(problem, problem.union(names)) for names in (objective.avoid, objective.stay))
        return avoid(x.T) | (~stay(x.T) & bool(objective.stay))


def _escape(problem: Problem, x: Array, u: Array, pushes: Array, end: Array) -> str:
    halves = pushes[:1] if problem.discrete else pushes
    disturbance = " and then ".join(dict.fromkeys(f"({problem.describe(push)})" for push in halves))
    return (
        f"from ({problem.describe(x, u)}), under the disturbance {disturbance}, the plant "
        f"reaches ({problem.describe(end)}), outside the successor box of the abstraction"
    )


def sample_trajectories(controller: Controller, problem: Problem, loop: Explicit, runs: int, seed: int) -> str | None:
    """From the corners of allowed pairs (there must be one), with disturbances and sensor errors at their bounds."""
    sampler, policy = _Sampler(problem, seed), policy_of(controller)
    random, z = sampler.random, problem.sensor_bound[:, None]
    x, cells = np.zeros((len(z), 0)), np.zeros((len(z), 0), dtype=np.int64)
    memory = np.zeros(0, dtype=np.int64)
    for _ in range(STEPS):
        # Half of the runs go on; fresh starts make up the number.
        fresh = random.choice(loop.pair_state, runs - len(memory))
        new_memory, *new_cells = np.unravel_index(fresh, (problem.memory_size, *problem.shape))
        centres = sampler.lower + (np.array(new_cells) + 0.5) * sampler.widths
        corners = centres + sampler.signs(len(fresh)) * (sampler.widths * (0.5 - _SLACK) + z)
        x, cells, memory = (np.hstack([x, corners]), np.hstack([cells, new_cells]), np.append(memory, new_memory))
        if (unsafe := sampler.unsafe(corners)).any():
            return f"the state ({problem.describe(corners[:, unsafe.argmax()])}) is unsafe, but is in a winning cell"

        numbers = (policy.allowed(list(cells), memory) * (1 + random.random((runs, policy.input_count)))).argmax(axis=1)
        u = problem.input_vectors[numbers].T
        normal, high = sampler.successors.boxes(list(cells), np.unravel_index(numbers, problem.input_shape))
        spiked = high.on_grid & (random.random(runs) < 0.5)
        box = Boxes(*(np.where(spiked, a, b) for a, b in zip(high, normal, strict=True)))
        push = np.where(spiked, problem.high_bound[:, None], problem.normal_bound[:, None]) * sampler.signs(runs)
        pushes = np.array([push, push * np.where(random.random(runs) < 0.25, sampler.signs(runs), 1)])
        noise = z * sampler.signs(runs)
        with np.errstate(all="ignore"):
            ends = sampler.step(x, u, pushes, 1e-6)
            # All runs share the integrator's error control, so a suspect is integrated again alone.
            for k in np.flatnonzero(sampler.escapes(ends + noise, box.first, box.length))[:_RECHECKS, None]:
                ends[:, k] = sampler.step(x[:, k], u[:, k], pushes[:, :, k], 1e-10)
                if sampler.escapes(ends[:, k] + noise[:, k], box.first[:, k], box.length[:, k])[0]:
                    return _escape(problem, x[:, k[0]], u[:, k[0]], pushes[:, :, k[0]], ends[:, k[0]])
        x = np.array([axis.wrap(end + e) - e for axis, end, e in zip(problem.axes, ends, noise, strict=True)])
        inputs, memory = controller.step((x + noise).T, memory)
        going = ~np.isnan(inputs[:, 0]) & (random.random(runs) < 0.5)
        x, memory = x[:, going], memory[going]
        cells = problem.locate(x + noise[:, going])
    return None
