"""The search for a step of the true plant that leaves its successor box."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..flows.plant import Plant, disturbed
from .budget import draw, slices
from .integrator import Accuracy, Rates, integrate
from .jumps import JumpFinder
from .plant_loop import PlantLoop
from .space import Space

STEPS_PER_SAMPLE = 6  # from random pairs; those at seams and jumps come on top
_SAMPLES_AT_ONCE = 1000
_LINES = 64  # along each axis, for that many samples
_RECHECKS = 32


class Starts(NamedTuple):
    """Allowed pairs, each with a true position that may be measured in its cell."""

    state: Array
    input: Array
    position: Array
    side: Array  # per axis, +1 or -1: the half of the cell that it is in


class Trials(NamedTuple):
    """Steps to take, and the boxes in which they must end. The last index is the trial."""

    position: Array
    u: Array
    pushes: Array  # the disturbance in each half of the period
    first: Array
    length: Array

    def take(self, which: Array) -> "Trials":
        return Trials(*(column[..., which] for column in self))


class StepSearch:
    def __init__(self, loop: PlantLoop, space: Space) -> None:
        self.loop, self.problem, self.space, self.random = loop, loop.problem, space, space.random
        self.plant, self.jumps = Plant(loop.problem), JumpFinder(loop.problem, space)
        self.steps = 0  # that were followed to their end
        most = max(256, 2 * self.problem.substeps)  # in half a period
        self.rough, self.fine = Accuracy(1e-5, 2, most), Accuracy(1e-9, 64, 16 * most)

    def run(self, samples: int) -> str | None:
        with np.errstate(all="ignore"):
            for part in slices(samples, _SAMPLES_AT_ONCE):
                count = part.stop - part.start
                starts = [self._anywhere(count * STEPS_PER_SAMPLE), *self._at_seams(count), *self._at_jumps(count)]
                joined = Starts(*(np.concatenate(columns, axis=-1) for columns in zip(*starts, strict=True)))
                self.loop.budget.check()
                if escape := self._escape(self._trials(joined)):
                    return escape
        return None

    def _inputs(self, states: Array, wished: Array | None = None) -> Array:
        """An allowed input of each state: the wished one if possible, or else a random one."""
        chosen = np.zeros(len(states), dtype=np.int64)
        for part in slices(len(states), max(2**20 // self.loop.policy.input_count, 1)):
            allowed = self.loop.allowed(states[part])
            merit = self.random.random(allowed.shape)
            if wished is not None:
                merit[np.arange(len(merit)), wished[part]] = 2
            chosen[part] = np.where(allowed, merit, -1).argmax(axis=1)
        return chosen

    def _in_cells(self, states: Array) -> Starts:
        cells, offsets = np.array(np.unravel_index(states, self.loop.states.shape)[1:]), self.space.offsets(len(states))
        # The true state is wrapped at each sample, so it may be across the seam from its measurement.
        position = self.space.wrapped(self.space.around(cells, offsets))
        return Starts(states, self._inputs(states), position, np.sign(offsets))

    def _anywhere(self, count: int) -> Starts:
        return self._in_cells(draw(self.loop.served, count, self.random))

    def _at_seams(self, count: int) -> Iterator[Starts]:
        """In the cells at both ends of each axis, and on a periodic one in all that the sensor confuses with them."""
        shape = self.loop.states.shape
        for axis, size in enumerate(self.problem.shape):
            periodic, reach = self.space.periodic[axis, 0], 1 + int(min(self.space.noise[axis, 0], size))
            ends = np.unique(np.arange(-reach, reach) % size if periodic else [0, size - 1])
            served = self.loop.served.reshape(shape).take(ends, axis=1 + axis)
            drawn = draw(served.ravel(), count if periodic else count // 8, self.random)
            index = list(np.unravel_index(drawn, served.shape))
            index[1 + axis] = ends[index[1 + axis]]
            starts = self._in_cells(np.ravel_multi_index(index, shape))
            if periodic:  # The law is furthest from its value in the cell just across the seam.
                slack, cell = self.space.slack[axis, 0], index[1 + axis]
                near = np.minimum(cell, size - 1 - cell) + 2 * slack < self.space.noise[axis, 0]
                moved = near & (self.random.random(len(cell)) < 0.5)
                starts.position[axis, moved] = np.where(cell < size / 2, size - slack, slack)[moved]
            yield starts

    def _at_jumps(self, count: int) -> Iterator[Starts]:
        space, shape = self.space, self.loop.states.shape
        anchors = self._anywhere(max(count * _LINES // _SAMPLES_AT_ONCE, 4))
        u = self.problem.input_vectors[anchors.input].T
        for positions, lines in self.jumps.near(anchors.position, u, count // 4 + 1):
            # Several times each, to meet it with different errors and disturbances.
            positions, lines = np.tile(space.wrapped(positions), 2), np.tile(lines, 2)
            measured, usable = space.measure(positions)
            positions, measured, lines = positions[:, usable], measured[:, usable], lines[usable]
            memory = anchors.state[lines] // self.loop.states.cells
            states = np.ravel_multi_index((memory, *measured.astype(np.int64)), shape)
            served = self.loop.served[states]
            inputs = self._inputs(states[served], anchors.input[lines[served]])
            yield Starts(states[served], inputs, positions[:, served], np.sign(measured[:, served] % 1 - 0.5))

    def _trials(self, starts: Starts) -> Trials:
        problem, count = self.problem, len(starts.state)
        normal, high = self.loop.boxes(starts.state, starts.input)
        spiked = high.on_grid & (self.random.random(count) < 0.5)
        # Pushing outwards from a corner is the worst case of most plants.
        signs = np.where(self.random.random(count) < 0.5, starts.side, self.space.signs(count))
        push = np.where(spiked, problem.high_bound[:, None], problem.normal_bound[:, None]) * signs
        later = push * np.where(self.random.random(count) < 0.25, self.space.signs(count), 1)
        first, length = np.where(spiked, high.first, normal.first), np.where(spiked, high.length, normal.length)
        return Trials(starts.position, problem.input_vectors[starts.input].T, np.array([push, later]), first, length)

    def _law(self, u: Array, push: Array) -> Rates:
        """The disturbed right-hand side at positions."""
        field = disturbed(self.plant.field(self.plant.all, dict(enumerate(u))), push)
        return lambda position: np.array(field(dict(enumerate(self.space.state(position)))))

    def _ends(self, trials: Trials, accuracy: Accuracy) -> tuple[Array, Array]:
        """The positions after one period, and an estimate of their error in cells."""
        position, errors = trials.position, np.zeros(trials.position.shape[1])
        if self.problem.discrete:
            return self.space.position(self._law(trials.u, trials.pushes[0])(position)), errors
        pace = self.problem.period / 2 / self.space.widths
        for push in trials.pushes:

            def rates_of(runs: Array, push: Array = push) -> Rates:
                law = self._law(trials.u[:, runs], push[:, runs])
                return lambda moving: law(moving) * pace

            position, error = integrate(rates_of, position, accuracy, self.random)
            errors += error
        return position, errors

    def _excess(self, trials: Trials, ends: Array) -> Array:
        """By how many cells the worst measurement of each end misses its box."""
        space, offset = self.space, ends - trials.first - trials.length / 2
        offset = np.where(space.periodic, offset - np.round(offset / space.sizes) * space.sizes, offset)
        excess = np.abs(offset) + space.noise - trials.length / 2 - space.slack
        return np.where(space.periodic & (trials.length >= space.sizes), -np.inf, excess).max(axis=0)

    def _start(self, trials: Trials, k: int) -> str:
        """With enough digits to show the side of a jump or a seam."""
        values = [*self.space.state(trials.position)[:, k], *trials.u[:, k]]
        names = [*self.problem.states, *self.problem.inputs]
        return ", ".join(f"{name}={value:.12g}" for name, value in zip(names, values, strict=True))

    def _escape(self, trials: Trials) -> str | None:
        undefined = ~np.isfinite(self._law(trials.u, trials.pushes[0])(trials.position)).all(axis=0)
        if undefined.any():
            k = int(undefined.argmax())
            return f"the right-hand side is not finite at ({self._start(trials, k)}), which the controller allows"
        ends, errors = self._ends(trials, self.rough)
        self.steps += int(np.isfinite(ends).all(axis=0).sum())
        excess = self._excess(trials, ends) - errors / 4
        suspects = np.flatnonzero(excess > 0)
        if len(suspects) == 0:
            return None
        # A suspect is integrated again, and counts only if it is further out than the two results are apart.
        suspects = suspects[np.argsort(-excess[suspects])[:_RECHECKS]]
        trials, rough = trials.take(suspects), ends[:, suspects]
        ends, errors = self._ends(trials, self.fine)
        confirmed = self._excess(trials, ends) > errors + np.abs(ends - rough).max(axis=0)
        if not confirmed.any():
            return None
        k, describe = int(confirmed.argmax()), self.problem.describe
        halves = trials.pushes[: 1 if self.problem.discrete else 2, :, k]
        disturbance = " and then ".join(dict.fromkeys(f"({describe(push + 0.0)})" for push in halves))
        return (
            f"from ({self._start(trials, k)}), under the disturbance "
            f"{disturbance}, the plant reaches ({describe(self.space.state(ends)[:, k])}), "
            "outside the successor box of the abstraction"
        )
