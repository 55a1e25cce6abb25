"""Checks of what the abstraction assumes: defined dynamics, enough substeps and a valid growth bound.

They sample, so they can refute an assumption but not prove it.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..errors import SpecError
from ..problem.expression import names_in
from ..problem.grid import Array
from ..problem.model import Problem
from .boxes import Successors
from .cellset import CellSet
from .flow import rk4_displacement, rk4_displacements
from .growth import GivenGrowth
from .plant import Plant
from .tables import mesh_blocks

MAX_TABLE = 2**32
_EXHAUSTIVE = 2**21
_PAIRS, _FLOWS, _SUSPECTS = 16384, 2048, 128
_NEGLIGIBLE = 1e-6  # cells per period
# Integration errors, in cells. A derived bound covers the error, so there it only wastes room.
_ERROR_WARNING, _ERROR_LIMIT_GIVEN, _ERROR_LIMIT_DERIVED = 1e-4, 0.01, 0.25
_RK4_STABILITY = 2.78
_MAX_REFERENCE_STEPS = 8192


def audit(problem: Problem, safe: CellSet) -> list[str]:
    """Raise SpecError for an assumption shown to be false, and return warnings about doubtful ones."""
    plant = Plant(problem)
    _check_tables(plant)
    with np.errstate(all="ignore"):
        _check_defined(plant)
        sample = _Sample(plant, safe)
        if not sample.x.size:
            return []
        warnings = list(_periodicity_warnings(sample))
        if not problem.discrete:
            warnings += _check_substeps(sample)
        if problem.growth_bound is not None:
            _check_growth_bound(sample)
    return warnings


def _check_tables(plant: Plant) -> None:
    for group in plant.groups():
        if (size := plant.table_size(group)) > MAX_TABLE:
            name = plant.state_names[group.axes[0]]
            cause = (
                f"the successors of '{name}' need a table of {size:,} entries, and the limit is {MAX_TABLE:,}"
            )
            raise SpecError(
                cause, "Use larger steps on the states and inputs that it depends on.", ("states",)
            )


def _check_defined(plant: Plant) -> None:
    """Small tables only: building the abstraction visits every entry of the large ones."""
    problem, states = plant.problem, len(plant.all)
    points = [*(axis.centre(np.arange(axis.size)) for axis in problem.axes), *problem.input_points]
    for row, tree in enumerate(problem.law_trees or ()):
        used = {
            d: points[d]
            for d, name in enumerate([*problem.states, *problem.inputs])
            if name in names_in(tree)
        }
        if math.prod(map(len, used.values())) <= _EXHAUSTIVE:
            for mesh in mesh_blocks(used):
                x = {d: values for d, values in mesh.items() if d < states}
                u = {d - states: values for d, values in mesh.items() if d >= states}
                plant.require_defined([row], plant.field([row], u)(x), x, u)


def sample_pairs(problem: Problem, safe: CellSet, random: np.random.Generator) -> tuple[Array, Array]:
    """Indices of safe cells and of inputs, one row per axis. The ends of each axis are favoured."""
    sizes = np.array([*problem.shape, *problem.input_shape])[:, None]
    indices = np.clip(np.floor(random.uniform(-0.1, 1.1, (len(sizes), _PAIRS)) * sizes), 0, sizes - 1).astype(
        np.int64
    )
    cells, inputs = np.split(indices, [len(problem.shape)])
    kept = safe.contains(list(cells))
    return cells[:, kept], inputs[:, kept]


class _Sample:
    """Seeded pairs in safe cells. Arrays have one row per axis."""

    def __init__(self, plant: Plant, safe: CellSet) -> None:
        self.plant, self.problem = plant, plant.problem
        self.random = np.random.default_rng(0)
        self.cells, self.inputs = sample_pairs(self.problem, safe, self.random)
        self.x = np.array([axis.centre(i) for axis, i in zip(self.problem.axes, self.cells, strict=True)])
        self.u = np.array(
            [points[i] for points, i in zip(self.problem.input_points, self.inputs, strict=True)]
        )
        self.widths = np.array([[axis.width] for axis in self.problem.axes])
        plant.require_defined(
            plant.all, list(self.rates(self.x, self.u)), dict(enumerate(self.x)), dict(enumerate(self.u))
        )

    def rates(self, x: Array, u: Array) -> Array:
        rates = self.plant.field(self.plant.all, dict(enumerate(u)))(dict(enumerate(x)))
        return np.array([np.broadcast_to(rate, x.shape[1:]) for rate in rates])

    def slopes(self, x: Array, u: Array, column: int, half: float) -> Array:
        """A secant is the mean of the derivative along it, so the derivative reaches it somewhere."""
        step = half * np.eye(len(x))[:, [column]]
        return (self.rates(x + step, u) - self.rates(x - step, u)) / (2 * half)

    def moved(self, chosen: Array, steps: int) -> Array:
        field = self.plant.field(self.plant.all, dict(enumerate(self.u[:, chosen])))
        start = dict(enumerate(self.x[:, chosen]))
        moved = rk4_displacement(field, self.plant.all, start, self.problem.sampling_time or 0.0, steps)
        return np.array([np.broadcast_to(d, chosen.shape) for d in moved])

    def lands_on_grid(self, chosen: Array, moved: Array) -> Array:
        ends = self.x[:, chosen] + moved
        return np.all([axis.index(x) >= 0 for axis, x in zip(self.problem.axes, ends, strict=True)], axis=0)

    @cached_property
    def usable(self) -> list[Array]:
        """Under the normal disturbance, and under the high one as well."""
        return [
            boxes.on_grid for boxes in Successors(self.problem).boxes(list(self.cells), list(self.inputs))
        ]


def _periodicity_warnings(sample: _Sample) -> Iterator[str]:
    problem, x, u = sample.problem, sample.x[:, :_FLOWS], sample.u[:, :_FLOWS]
    for i, (name, axis) in enumerate(problem.states.items()):
        if axis.periodic:
            change = sample.rates(x + axis.period * np.eye(len(x))[:, [i]], u) - sample.rates(x, u)
            for j, other in enumerate(problem.axes):
                if problem.discrete and other.periodic:
                    change[j] -= np.round(change[j] / other.period) * other.period
            if np.any(np.abs(change) / sample.widths > 1e-3):
                yield (
                    f"'{name}' is periodic, but the dynamics do not repeat every {axis.period:.6g}. "
                    "The guarantee is for a plant whose state is wrapped into the range at each sample."
                )


def _check_substeps(sample: _Sample) -> list[str]:
    problem, steps = sample.problem, sample.problem.substeps

    def distance(a: Array, b: Array) -> Array:
        return np.nan_to_num(np.max(np.abs(a - b) / sample.widths, axis=0), nan=np.inf, posinf=np.inf)

    chosen = np.arange(min(_FLOWS, sample.x.shape[1]))
    coarse, fine = sample.moved(chosen, steps), sample.moved(chosen, 2 * steps)
    gap, landed = distance(coarse, fine), sample.lands_on_grid(chosen, fine)
    suspects = np.argsort(-gap, kind="stable")[: np.count_nonzero(gap > _ERROR_WARNING / 2)]
    # An unstable integration also seems to leave the grid, so those that do are looked at too.
    chosen = np.concatenate(
        [suspects[landed[suspects]][:_SUSPECTS], np.sort(suspects[~landed[suspects]])[:_SUSPECTS]]
    )
    if not len(chosen):
        return []
    x, u, coarse = sample.x[:, chosen], sample.u[:, chosen], coarse[:, chosen]
    jacobians = np.array([sample.slopes(x, u, j, axis.width / 2) for j, axis in enumerate(problem.axes)]).T
    modes = np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0)) * problem.sampling_time
    stiffness = np.where(modes.real <= 1, np.abs(modes), 0).max(axis=1)
    if stiffness.max() > _RK4_STABILITY * max(_MAX_REFERENCE_STEPS, steps):
        worst = stiffness.argmax()
        cause = f"the dynamics are too stiff at {problem.describe(x[:, worst], u[:, worst])}"
        remedy = f"They need over {stiffness[worst] / _RK4_STABILITY:.3g} substeps: shorten `sampling_time`."
        raise SpecError(cause, remedy, ("substeps",))
    reference_steps = max(
        min(max(8 * steps, math.ceil(4 * stiffness.max())), _MAX_REFERENCE_STEPS), 2 * steps
    )
    reference = sample.moved(chosen, reference_steps)
    relevant = sample.lands_on_grid(chosen, reference) | sample.lands_on_grid(chosen, coarse)
    relevant &= np.isfinite(reference).all(axis=0)
    relevant &= np.isfinite(coarse).all(axis=0) | (stiffness > _RK4_STABILITY * steps)
    error = np.where(relevant, distance(coarse, reference), 0)
    given = problem.growth_bound is not None
    limit = _ERROR_LIMIT_GIVEN if given else _ERROR_LIMIT_DERIVED
    if error.max() <= (_ERROR_WARNING if given else limit):
        return []
    enough = 2 * steps
    while enough < reference_steps and np.any(
        distance(sample.moved(chosen, enough), reference)[relevant] > _ERROR_WARNING
    ):
        enough *= 2
    worst = error.argmax()
    size = f"errs by {error[worst]:.2g} cells" if np.isfinite(error[worst]) else "diverges"
    cause = (
        f"with {steps} substep(s) the integration {size} from {problem.describe(x[:, worst], u[:, worst])}"
    )
    remedy = f"Raise `substeps` to {enough} or more."
    if error[worst] > limit:
        raise SpecError(cause, remedy, ("substeps",))
    return [f"{cause}, which a given growth bound does not cover. {remedy}"]


def _probes(sample: _Sample) -> Iterator[tuple[Array, int, Array | None]]:
    """States that sampled pairs can be in, the disturbance level that takes them there, and secant lengths."""
    problem, plant = sample.problem, sample.plant
    radius = sample.widths / 2 + problem.sensor_bound[:, None]
    yield sample.x, 0, radius[:, 0]
    start = sample.x + 0.999 * radius * np.clip(sample.random.uniform(-2, 2, sample.x.shape), -1, 1)
    yield start, 0, None
    if problem.discrete:
        return
    start, field = start[:, :_FLOWS], plant.field(plant.all, dict(enumerate(sample.u[:, :_FLOWS])))
    bounds = [
        problem.normal_bound,
        *[problem.high_bound] * bool(np.any(problem.high_bound > problem.normal_bound)),
    ]
    for level, bound in enumerate(bounds):
        push = bound[:, None] * sample.random.choice([-1, 1], start.shape)
        path = rk4_displacements(
            lambda x, push=push: [rate + w for rate, w in zip(field(x), push, strict=True)],  # type: ignore[misc]
            plant.all,
            dict(enumerate(start)),
            problem.sampling_time or 0.0,
            problem.substeps,
        )
        for step, moved in enumerate(path, 1):
            if step in (problem.substeps // 2, problem.substeps):
                yield start + np.array(moved), level, None


def _check_growth_bound(sample: _Sample) -> None:
    problem, plant = sample.problem, sample.plant
    growth = GivenGrowth(plant)
    growth.matrix(plant.all, dict(enumerate(problem.input_vectors.T)))
    bound = np.zeros((len(plant.all), *sample.x.shape))
    for (i, j), entry in growth.matrix(plant.all, dict(enumerate(sample.u))).items():
        bound[i, j] = entry
    period = 1.0 if problem.discrete else problem.sampling_time or 0.0
    for x, level, halves in _probes(sample):
        count = x.shape[1]
        for j in sorted(set().union(*plant.reads)):
            half = 1e-4 * problem.axes[j].width if halves is None else halves[j]
            signed = sample.slopes(x, sample.u[:, :count], j, half)
            needed = np.abs(signed)
            if not problem.discrete:
                needed[j] = signed[j]
            rounding = 1e-14 * np.abs(x) / half * (np.abs(needed) + problem.discrete)
            excess = (
                (needed - rounding - bound[:, j, :count]) * period * problem.axes[j].width / sample.widths
            )
            wrong = excess > _NEGLIGIBLE
            if wrong.any() and (wrong := wrong & sample.usable[level][:count]).any():
                i, k = np.unravel_index(np.argmax(np.where(wrong, excess, 0)), excess.shape)
                row, column = plant.state_names[i], plant.state_names[j]
                raise SpecError(
                    f"the bound is {bound[i, j, k]:.6g}, but the derivative of {row}'s right-hand side by {column} "
                    f"reaches {signed[i, k]:.6g} at {problem.describe(x[:, k], sample.u[:, k])}",
                    "Raise the entry, or delete `growth_bound` to have it derived.",
                    ("growth_bound", row, column),
                )
