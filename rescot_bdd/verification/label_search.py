"""The search for a point of a winning cell that is worse off than the cell's label says."""

from collections.abc import Iterator

import numpy as np

from ..automata.automaton import Automaton
from ..common.arrays import Array
from ..problem.objective import Parity
from .budget import draw, slices
from .plant_loop import PlantLoop
from .solids import Regions
from .space import Space

_POINTS_PER_SAMPLE = 32
_LEAST_PROBES = 16  # of each shape

Fault = tuple[Array, str]  # which points, and what is wrong with them


def _merit(colors: Array) -> Array:
    """From worst to best the colours run ... 3, 1, 0, 2, 4 ..."""
    return np.where(colors % 2 == 1, -colors, colors)


class LabelSearch:
    def __init__(self, loop: PlantLoop, space: Space) -> None:
        self.problem, self.states, self.budget, self.space = loop.problem, loop.states, loop.budget, space
        self.regions, self.slack = Regions(loop.problem, space), float(space.slack.max())
        self.winning = self.states.level.reshape(-1, self.states.cells).max(axis=0) > 0
        self._monotone: dict[tuple[int, bool], bool] = {}

    def run(self, samples: int) -> str | None:
        if not self.winning.any():
            return None
        for part in slices(samples * _POINTS_PER_SAMPLE):
            self.budget.check()
            true, measured, cells = self._points(part.stop - part.start)
            for wrong, fault in self._faults(true, measured, list(cells)):
                if wrong.any():
                    x, seen = (self.space.state(p)[:, wrong.argmax()] for p in (true, measured))
                    shown, reading = self.problem.describe(x), self.problem.describe(seen)
                    measurement = "" if shown == reading else f", measured as ({reading}),"
                    return f"the state ({shown}){measurement} {fault}"
        return None

    def _points(self, count: int) -> tuple[Array, Array, Array]:
        """True positions, their measurements, and the winning cells of those: in and around them, and on each shape."""
        space = self.space
        cells = np.array(np.unravel_index(draw(self.winning, count, space.random), self.problem.shape))
        true, measured = space.around(cells, space.offsets(count))
        solids = [solid for region in self.regions.solids.values() for solid in region]
        each = max(count // max(len(solids), 1), _LEAST_PROBES)
        probes = np.hstack([true[:, :0], *(s.probes(true[:, space.random.integers(count, size=each)]) for s in solids)])
        probes = space.possible(probes)
        seen, found, usable = space.measure(probes)
        usable[usable] = self.winning[np.ravel_multi_index(tuple(found[:, usable]), self.problem.shape)]
        true, measured = np.hstack([true, probes[:, usable]]), np.hstack([measured, seen[:, usable]])
        return true, measured, np.hstack([cells, found[:, usable]])

    def _faults(self, true: Array, measured: Array, cells: list[Array]) -> Iterator[Fault]:
        objective, labels = self.problem.objective, self.states.labels

        def outside(names: tuple[str, ...] | list[str]) -> Array:
            return self.regions.depth(names, true) < -self.slack

        yield self.regions.depth(objective.avoid, true) >= 0, "is unsafe, but is in a winning cell"
        if objective.stay:
            yield outside(list(objective.stay)), "is unsafe, but is in a winning cell"
        if objective.automaton is not None:
            yield from self._misread(true, measured, cells)
            return
        yield labels.goal.contains(cells) & outside(list(objective.reach)), "is not in the goal, but its cell has won"
        claimed = np.zeros(true.shape[1], dtype=object)  # A colour may be any whole number.
        for color, cell_set in labels.colors.items():
            claimed[cell_set.contains(cells)] = color
        yield _merit(self._best_colors(true)) < _merit(claimed), "has a worse colour than its cell"

    def _best_colors(self, true: Array) -> Array:
        """The colour of each point. Within rounding of a border, it is the better of the two."""
        objective = self.problem.objective
        parity = objective.parity or Parity(
            dict.fromkeys(objective.buchi, 2) | dict.fromkeys(objective.cobuchi, 0),
            default=1 if objective.buchi or objective.cobuchi or objective.reach else 0,
        )
        colors = np.full(true.shape[1], parity.default, dtype=object)
        for name, color in parity.colors.items():
            depth = self.regions.depth([name], true)
            better = _merit(np.array(color)) > _merit(colors)
            colors[(depth > self.slack) | ((depth >= -self.slack) & better)] = color
        return colors

    def _misread(self, true: Array, measured: Array, cells: list[Array]) -> Iterator[Fault]:
        """The controller must read the true letter, or under measurement error one that is never better."""
        automaton = self.problem.objective.automaton
        assert automaton is not None
        letters = self.states.reader.letters(self.space.state(measured).T, cells)
        for number, name in enumerate(automaton.propositions):
            depth, read = self.regions.depth([name], true), letters >> number & 1 == 1
            noisy = any(self.space.noise[solid.axes].any() for solid in self.regions.solids[name])
            for value, wrong in ((True, (depth > self.slack) & ~read), (False, (depth < -self.slack) & read)):
                if noisy and wrong.any() and self._is_monotone(automaton, number, value):
                    continue
                yield wrong, f"is {'in' if value else 'outside'} '{name}', but the controller reads the opposite"

    def _is_monotone(self, automaton: Automaton, number: int, value: bool) -> bool:
        if (number, value) not in self._monotone:
            self._monotone[number, value] = automaton.is_monotone(number, value)
        return self._monotone[number, value]
