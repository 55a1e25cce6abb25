"""Whether a given growth bound is above the slopes of the dynamics, wherever usable pairs go."""

from collections.abc import Iterator

import numpy as np

from ..errors import SpecError
from ..problem.grid import Array
from .flow import rk4_displacements
from .growth import GivenGrowth
from .plant import disturbed
from .sample import FLOWS, Sample

_NEGLIGIBLE = 1e-6  # cells per period


def _probes(sample: Sample) -> Iterator[tuple[Array, int, Array | None]]:
    """States that sampled pairs can be in, the disturbance level that takes them there, and secant lengths."""
    problem, plant = sample.problem, sample.plant
    radius = sample.widths / 2 + problem.sensor_bound[:, None]
    yield sample.x, 0, radius[:, 0]
    start = sample.x + 0.999 * radius * np.clip(sample.random.uniform(-2, 2, sample.x.shape), -1, 1)
    yield start, 0, None
    if problem.discrete:
        return
    start, field = start[:, :FLOWS], plant.field(plant.all, dict(enumerate(sample.u[:, :FLOWS])))
    bounds = [problem.normal_bound, *[problem.high_bound] * bool(np.any(problem.high_bound > problem.normal_bound))]
    for level, bound in enumerate(bounds):
        push = bound[:, None] * sample.random.choice([-1, 1], start.shape)
        path = rk4_displacements(
            disturbed(field, push), plant.all, dict(enumerate(start)), problem.period, problem.substeps
        )
        for step, moved in enumerate(path, 1):
            if step in (problem.substeps // 2, problem.substeps):
                yield start + np.array(moved), level, None


def check_growth_bound(sample: Sample) -> None:
    problem, plant = sample.problem, sample.plant
    growth = GivenGrowth(plant)
    growth.matrix(plant.all, dict(enumerate(problem.input_vectors.T)))
    bound = np.zeros((len(plant.all), *sample.x.shape))
    for (i, j), entry in growth.matrix(plant.all, dict(enumerate(sample.u))).items():
        bound[i, j] = entry
    for x, level, halves in _probes(sample):
        count = x.shape[1]
        for j in sorted(set().union(*plant.reads)):
            half = 1e-4 * problem.axes[j].width if halves is None else halves[j]
            signed = sample.slopes(x, sample.u[:, :count], j, half)
            needed = np.abs(signed)
            if not problem.discrete:
                needed[j] = signed[j]
            rounding = 1e-14 * np.abs(x) / half * (np.abs(needed) + problem.discrete)
            excess = (needed - rounding - bound[:, j, :count]) * problem.period * problem.axes[j].width / sample.widths
            wrong = excess > _NEGLIGIBLE
            if wrong.any() and (wrong := wrong & sample.usable[level][:count]).any():
                i, k = divmod(int(np.argmax(np.where(wrong, excess, 0))), count)
                row, column = plant.state_names[i], plant.state_names[j]
                raise SpecError(
                    f"the bound is {bound[i, j, k]:.6g}, but the derivative of {row}'s right-hand side by {column} "
                    f"reaches {signed[i, k]:.6g} at {problem.describe(x[:, k], sample.u[:, k])}",
                    "Raise the entry, or delete `growth_bound` to have it derived.",
                    ("growth_bound", row, column),
                )
