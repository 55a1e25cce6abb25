"""What the abstraction promises of a run of the true plant, and how far each run is from keeping it."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .point_conditions import Condition
from .solids import Regions
from .space import Space
from .true_plant import Runs


class Promises(NamedTuple):
    """Extents are those of `Space.extent`. The last index is the run."""

    box: Array
    pieces: Array  # of the tube
    error: Array  # of the measurements within the hold

    def take(self, which: Array) -> "Promises":
        return Promises(*(column[..., which] for column in self))


class Breaches:
    """The worst breach of each run so far. Its `excess` is in cells beyond `doubt` times the estimated error."""

    def __init__(self, space: Space, regions: Regions, runs: Runs, promises: Promises, doubt: float) -> None:
        self.space, self.regions, self.runs, self.promises, self.doubt = space, regions, runs, promises, doubt
        self.constraints = [Condition(space, tree) for tree in space.problem.terms.constraints]
        count = len(runs.hold)
        self.excess, self.time, self.position = np.full(count, -np.inf), np.zeros(count), runs.position.copy()
        self.fault = np.full(count, "", dtype=object)

    def _note(self, some: Array, time: Array, position: Array, excess: Array, fault: str) -> None:
        worse = excess > self.excess[some]
        runs = some[worse]
        self.excess[runs], self.time[runs], self.fault[runs] = excess[worse], time[worse], fault
        self.position[:, runs] = position[:, worse]

    def at_sample(self, some: Array, time: Array, position: Array, errors: Array) -> None:
        space, doubt, is_last = self.space, self.doubt * errors, self.runs.hold[some] == time
        missed = space.excess(position, np.array([-space.noise, space.noise]), self.promises.box[..., some])
        fault = "outside the successor box of the abstraction"
        self._note(some, time, position, np.where(is_last, missed - doubt, -np.inf), fault)
        if modes := list(space.problem.modes):
            unlisted = (np.abs(space.possible(position) - position) - space.slack)[modes].max(axis=0)
            self._note(some, time, position, np.where(unlisted > 0, np.inf, -np.inf), "which is not a listed value")
        within = ~is_last & np.isfinite(position).all(axis=0)
        if not within.any():
            return
        some, time, position, doubt = some[within], time[within], position[:, within], doubt[within]
        self._in_tube(some, time, position, doubt, self.promises.error[:, some])
        u, radius = self.runs.u[:, some], doubt + space.slack.max()
        for text, constraint in zip(space.problem.constraints, self.constraints, strict=True):
            broken = ~constraint.holds(position, u) & constraint.is_clear(position, radius, u)
            self._note(some, time, position, np.where(broken, 1, -np.inf), f"where the constraint '{text}' fails")

    def between(self, some: Array, time: Array, position: Array, errors: Array) -> None:
        self._in_tube(some, time, position, self.doubt * errors, np.zeros_like(position))

    def _in_tube(self, some: Array, time: Array, position: Array, doubt: Array, error: Array) -> None:
        space, objective = self.space, self.space.problem.objective
        missed = np.full(len(some), np.inf)
        for piece in self.promises.pieces:
            left = np.flatnonzero(missed > 0)
            own = space.excess(position[:, left], np.array([error[:, left]] * 2), piece[..., some[left]])
            missed[left] = np.minimum(missed[left], own)
        self._note(some, time, position, missed - doubt, "outside the tube of the abstraction")
        danger = self.regions.depth(objective.avoid, position)
        if objective.stay:
            danger = np.maximum(danger, -self.regions.depth(objective.stay, position))
        self._note(some, time, position, danger - space.slack.max() - doubt, "which is unsafe")
