"""The Dormand-Prince method on many runs at once, each with its own steps.

Every step is shortened by a random factor, so no ripple can show the same phase to all of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)

Rates = Callable[[Array], Array]


class Accuracy(NamedTuple):
    tolerance: float  # of one step
    fewest: int  # steps
    most: int  # A run that slides along a jump would never end, so steps have a least length.


def integrate(
    rates_of: Callable[[Array], Rates],
    start: Array,
    accuracy: Accuracy,
    random: np.random.Generator,
    stop: Callable[[Array], Array] = np.asarray,
    watch: Callable[[Array, Array, Array, Array], None] | None = None,
) -> tuple[Array, Array]:
    """The ends after one unit of time, NaN where a run fails, and the sum of each run's estimated errors.

    Runs are columns. `rates_of` gives the right-hand side for the runs with the given numbers. After each step,
    `stop` puts what has passed a wall back on it, and `watch` sees the runs' numbers, times, states and errors.
    """
    end, errors = start.copy(), np.zeros(start.shape[1])
    runs, longest, shortest = np.arange(start.shape[1]), 1 / accuracy.fewest, 1 / accuracy.most
    left, wish, rates = np.ones(len(runs)), np.full(len(runs), longest), rates_of(runs)
    x, slope = start, rates(start)
    while len(runs):
        step, slopes = np.minimum(wish * random.uniform(0.7, 1, len(runs)), left), [slope]
        for weights in _STAGES:
            trial = x + step * sum(w * k for w, k in zip(weights, slopes, strict=True) if w)
            slopes.append(rates(trial))
        error = step * np.abs(sum(w * k for w, k in zip(_ERROR, slopes, strict=True) if w)).max(axis=0)
        error[np.isnan(error)] = np.inf
        taken = (error <= accuracy.tolerance) | (wish <= shortest)
        x, slope = np.where(taken, stop(trial), x), np.where(taken, slopes[-1], slope)
        left = left - np.where(taken, step, 0)
        errors[runs[taken]] += error[taken]
        if watch is not None:
            watch(runs[taken], 1 - left[taken], x[:, taken], errors[runs[taken]])
        growth = np.clip((accuracy.tolerance / np.maximum(error, 1e-300)) ** 0.2, 0.2, 4)
        wish = np.clip(step * np.where(taken, growth, 0.9 * growth), shortest, longest)
        failed = taken & np.isinf(error)
        if (done := failed | (left <= 0)).any():
            end[:, runs[done]] = np.where(failed, np.nan, x)[:, done]
            runs, x, slope, left, wish = runs[~done], x[:, ~done], slope[:, ~done], left[~done], wish[~done]
            rates = rates_of(runs)
    return end, errors
