"""Whether `substeps` is enough for the dynamics."""

import math

import numpy as np

from ..errors import SpecError
from ..problem.grid import Array
from .sample import FLOWS, Sample

_SUSPECTS = 128
# Integration errors, in cells. A derived bound covers the error, so there it only wastes room.
_ERROR_WARNING, _ERROR_LIMIT_GIVEN, _ERROR_LIMIT_DERIVED = 1e-4, 0.01, 0.25
_RK4_STABILITY = 2.78
_MAX_REFERENCE_STEPS = 8192


def check_substeps(sample: Sample) -> list[str]:
    problem, steps = sample.problem, sample.problem.substeps

    def distance(a: Array, b: Array) -> Array:
        return np.nan_to_num(np.max(np.abs(a - b) / sample.widths, axis=0), nan=np.inf, posinf=np.inf)

    chosen = np.arange(min(FLOWS, sample.x.shape[1]))
    coarse, fine = sample.moved(chosen, steps), sample.moved(chosen, 2 * steps)
    gap, landed = distance(coarse, fine), sample.lands_on_grid(chosen, fine)
    suspects = np.argsort(-gap, kind="stable")[: np.count_nonzero(gap > _ERROR_WARNING / 2)]
    # An unstable integration also seems to leave the grid, so those that do are looked at too.
    chosen = np.concatenate([suspects[landed[suspects]][:_SUSPECTS], np.sort(suspects[~landed[suspects]])[:_SUSPECTS]])
    if not len(chosen):
        return []
    x, u, coarse = sample.x[:, chosen], sample.u[:, chosen], coarse[:, chosen]
    jacobians = np.array([sample.slopes(x, u, j, axis.width / 2) for j, axis in enumerate(problem.axes)]).T
    modes = np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0)) * problem.period
    stiffness = np.where(modes.real <= 1, np.abs(modes), 0).max(axis=1)
    if stiffness.max() > _RK4_STABILITY * max(_MAX_REFERENCE_STEPS, steps):
        worst = stiffness.argmax()
        cause = f"the dynamics are too stiff at {problem.describe(x[:, worst], u[:, worst])}"
        remedy = f"They need over {stiffness[worst] / _RK4_STABILITY:.3g} substeps: shorten `sampling_time`."
        raise SpecError(cause, remedy, ("substeps",))
    reference_steps = max(min(max(8 * steps, math.ceil(4 * stiffness.max())), _MAX_REFERENCE_STEPS), 2 * steps)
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
    cause = f"with {steps} substep(s) the integration {size} from {problem.describe(x[:, worst], u[:, worst])}"
    remedy = f"Raise `substeps` to {enough} or more."
    if error[worst] > limit:
        raise SpecError(cause, remedy, ("substeps",))
    return [f"{cause}, which a given growth bound does not cover. {remedy}"]
