"""The controller refined to the continuous state."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..automata.automaton import START
from ..common.arrays import Array
from ..common.errors import OutsideDomainError, RescotError, quoted, suggest
from ..common.omega import named
from ..host.files import PathLike
from ..problem.finite_game import FiniteGame
from ..problem.model import AnyProblem
from ..readers.document import to_document
from .policy import NO_INPUT, Policy
from .storage import read_controller, write_controller

if TYPE_CHECKING:
    from .reader import LabelReader


# A vector, a mapping by name, a batch of either, or the name of a finite game's state.
State = ArrayLike | Mapping[str, ArrayLike]
Memory = int | Array  # one, or one for each state of a batch


class _Located(NamedTuple):
    """States as rows of a batch. Those off the grid stand in cell 0, with resilience 0."""

    cells: list[Array]
    on_grid: Array
    memory: Array  # after reading
    resilience: Array
    is_batch: bool


def state_vectors(problem: AnyProblem, x: State) -> Array:
    """A state or a batch of states, in any accepted form, as an array."""
    names = list(problem.states)
    try:
        if isinstance(x, Mapping) and set(x) == set(names):
            x = np.stack(np.broadcast_arrays(*(x[name] for name in names)), axis=-1)
        states = np.atleast_1d(np.asarray(x, dtype=float))
        if states.ndim <= 2 and states.shape[-1] == len(names):
            return states
    except (TypeError, ValueError):
        pass
    raise RescotError(f"{quoted(x)} is not a state. Give one number for each of: {', '.join(names)}.")


class Controller:
    """Maps a measured state to inputs.

    A state is a vector in the order of `problem.states`, or a mapping by name. A 2-D array is a batch of
    states, one per row, and is answered with arrays. In a finite game, states and moves are their names.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    @classmethod
    def load(cls, path: PathLike, problem: AnyProblem | None = None) -> "Controller":
        """`problem` gives back dynamics that were a Python function, for simulation and verification."""
        policy = read_controller(path)
        if problem is not None and to_document(problem) != to_document(policy.problem):
            raise RescotError(f"{path}: the controller is for another problem. Give the one it was made from.")
        return cls(policy if problem is None else replace(policy, problem=problem))

    def save(self, path: PathLike) -> int:
        """Write the controller atomically, and return the file's size in bytes."""
        return write_controller(path, self._policy)

    @property
    def problem(self) -> AnyProblem:
        return self._policy.problem

    @property
    def capped_at(self) -> int | None:
        """The resilience that means "at least", if `max_resilience` cut the levels short."""
        return self._policy.capped_at

    @property
    def has_memory(self) -> bool:
        return self.problem.memory_size > 1

    @property
    def initial_memory(self) -> int:
        return START

    def __call__(self, x: State) -> Any:
        """The allowed input of least norm. In a batch, the rows of states with no input are NaN."""
        if self.has_memory:
            raise RescotError(
                "this controller has memory. Start with `memory = controller.initial_memory`, "
                "and at each sample call `u, memory = controller.step(x, memory)`."
            )
        return self.step(x, START)[0]

    def step(self, x: State, memory: Memory | None) -> tuple[Any, Any]:
        """The input for `x`, and the memory to pass with the next state."""
        found = self._locate(x, memory)
        numbers = np.where(found.resilience > 0, self._policy.preferred(found.cells, found.memory), NO_INPUT)
        if not found.is_batch and numbers[0] == NO_INPUT:
            if found.resilience[0]:
                fate = "has won for good"
            elif found.on_grid[0]:
                fate = "is losing"
            else:
                fate = "is off the grid"
            state = x if isinstance(self.problem, FiniteGame) else self.problem.describe(state_vectors(self.problem, x))
            raise OutsideDomainError(f"the state {state} {fate}, so the controller has no input for it")
        if isinstance(self.problem, FiniteGame):
            return list(self.problem.move_numbers)[numbers[0]], START
        inputs = np.where(numbers[:, None] == NO_INPUT, np.nan, self.problem.input_vectors[numbers])
        return (inputs, found.memory) if found.is_batch else (inputs[0], int(found.memory[0]))

    def inputs(self, x: State, memory: Memory | None = None) -> Any:
        """Every allowed input vector, as rows. A batch gets a list with one such array per state."""
        found = self._locate(x, memory)
        masks = self._policy.allowed(found.cells, found.memory) & (found.resilience > 0)[:, None]
        if isinstance(self.problem, FiniteGame):
            return [name for name, number in self.problem.move_numbers.items() if masks[0, number]]
        rows = [self.problem.input_vectors[mask] for mask in masks]
        return rows if found.is_batch else rows[0]

    def resilience(self, x: State, memory: Memory | None = None) -> Any:
        """An int, OMEGA or OMEGA_PLUS_ONE, and 0 off the grid. Without `memory` it is that of the whole cell."""
        found = self._locate(x, memory)
        return found.resilience if found.is_batch else named(found.resilience[0])

    @cached_property
    def _reader(self) -> "LabelReader":
        from .reader import LabelReader

        assert not isinstance(self.problem, FiniteGame)
        return LabelReader(self.problem, trusting=True)

    def _locate(self, x: State, memory: Memory | None) -> _Located:
        problem, given = self.problem, np.asarray(START if memory is None else memory)
        if given.dtype.kind not in "iu" or np.any((given < 0) | (given >= problem.memory_size)):
            raise RescotError(f"{quoted(memory)} is no memory of this controller. Give 0 to {problem.memory_size - 1}.")
        if isinstance(problem, FiniteGame):
            if not isinstance(x, str) or x not in problem.states:
                raise RescotError(f"unknown state {quoted(x)}. {suggest(x, problem.states)}")
            cells = [np.array([problem.state_numbers[x]])]
            return _Located(cells, np.array([True]), np.array([START]), self._policy.resilience(cells), False)
        vectors = state_vectors(problem, x)
        states = np.atleast_2d(vectors)
        indices = problem.locate(states.T)
        on_grid = indices.min(axis=0) >= 0
        cells, after = list(indices * on_grid), np.broadcast_to(given, len(states)).copy()
        if (automaton := problem.objective.automaton) is not None:
            letters = self._reader.letters(np.where(on_grid[:, None], states, 0.0), cells)
            after = np.where(on_grid, automaton.table[after, letters], after)
        resilience = self._policy.resilience(cells, START if memory is None else after) * on_grid
        return _Located(cells, on_grid, after, resilience, vectors.ndim == 2)


def policy_of(controller: Controller) -> Policy:
    """The tables behind a controller. For this package only: their layout may change."""
    return controller._policy
