"""How a running controller reads the label of a measured state."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..labels.geometry import PointTest
from ..labels.labelling import Labels, label_cells, label_propositions
from ..problem.model import Problem


class LabelReader:
    def __init__(self, problem: Problem, trusting: bool = False) -> None:
        """`trusting` takes a controller file's word for what to assume near a border."""
        automaton = problem.objective.automaton
        self.problem, self.propositions = problem, label_propositions(problem, trusting)
        self.tests = [
            PointTest(problem, problem.union([name])) for name in (automaton.propositions if automaton else ())
        ]

    @cached_property
    def labels(self) -> Labels:
        return label_cells(self.problem)

    def bounds(self, cells: Sequence[Array]) -> tuple[Array, Array]:
        """As letters: the propositions that certainly hold in each cell, and those that may."""
        certain, possible = np.zeros((2, *np.broadcast(*cells, 0).shape), dtype=np.int64)
        for number, proposition in enumerate(self.propositions):
            certain |= proposition.certain.contains(cells).astype(np.int64) << number
            possible |= proposition.possible.contains(cells).astype(np.int64) << number
        return certain, possible

    def letters(self, states: Array, cells: Sequence[Array]) -> Array:
        """The state decides only what its cell leaves open, so the letter is one that synthesis foresaw."""
        certain, possible = self.bounds(cells)
        states = self._as_read(states, cells)
        return certain | possible & sum(test(states).astype(np.int64) << n for n, test in enumerate(self.tests))

    def _as_read(self, states: Array, cells: Sequence[Array]) -> Array:
        """A measurement beyond a wall is at the wall, and that of a discrete state is its listed value."""
        if all(axis.is_uniform for axis in self.problem.axes):
            return states
        states = np.clip(states, *np.transpose([axis.walls for axis in self.problem.axes]))
        for i in self.problem.modes:
            states[:, i] = self.problem.axes[i].centre(cells[i])
        return states
