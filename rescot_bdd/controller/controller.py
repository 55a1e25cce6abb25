"""The controller refined to the continuous state."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..automata.automaton import START
from ..automata.held import HeldAutomaton
from ..common.arrays import Array
from ..common.errors import OutsideDomainError, RescotError, quoted, suggest
from ..common.omega import named
from ..host.files import PathLike
from ..problem.finite_game import FiniteGame
from ..problem.model import AnyProblem, Problem
from ..readers.document import meaning
from .memory import memory_count, pack, unpack
from .notebook import html_table, problem_facts, problem_line, titled
from .policy import NO_INPUT, Policy
from .storage import read_controller, write_controller
from .wishes import Wish, wish_rows

if TYPE_CHECKING:
    from .reader import LabelReader


# A vector, a mapping by name, a batch of either, or the name of a finite game's state.
State = ArrayLike | Mapping[str, ArrayLike]
Memory = int | Array  # one, or one for each state of a batch


class Located(NamedTuple):
    """States as rows of a batch. Those off the grid stand in cell 0, with resilience 0."""

    cells: list[Array]
    on_grid: Array
    memory: Array  # after reading
    resilience: Array
    is_batch: bool
    held: Array  # the number of the input that is being held, or NO_INPUT
    left: Array  # for how many more periods, this one included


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
        if problem is not None and meaning(problem) != meaning(policy.problem):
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
        return memory_count(self.problem) > 1

    @property
    def initial_memory(self) -> int:
        return START

    def __repr__(self) -> str:
        memory = ", with memory" if self.has_memory else ""
        return f"<{titled('Controller', self.problem)}: {problem_line(self.problem)}{memory}>"

    def _repr_html_(self) -> str:
        call = "u, memory = controller.step(x, memory)" if self.has_memory else "u = controller(x)"
        return html_table(titled("Controller", self.problem), problem_facts(self.problem) | {"each period": call})

    def __call__(self, x: State, *, wish: Wish | None = None) -> Any:
        """The allowed input of least norm, or nearest to `wish`. In a batch, a state with no input gets NaN."""
        if self.has_memory:
            raise RescotError(
                "this controller has memory. Start with `memory = controller.initial_memory`, "
                "and at each sample call `u, memory = controller.step(x, memory)`."
            )
        return self.step(x, START, wish=wish)[0]

    def step(self, x: State, memory: Memory | None, *, wish: Wish | None = None) -> tuple[Any, Any]:
        """The input for `x`, and the memory to pass with the next state. Within a hold, `wish` has no effect."""
        found = self._locate(x, memory)
        wishes = None if wish is None else wish_rows(self.problem, wish, len(found.on_grid))
        choices = np.where(found.resilience > 0, self._policy.preferred(found.cells, found.memory, wishes), NO_INPUT)
        numbers, following = self._held(found, choices)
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
        return (inputs, following) if found.is_batch else (inputs[0], int(following[0]))

    def _held(self, found: Located, choices: Array) -> tuple[Array, Array]:
        """The input to apply, and the next memory. A hold that has begun goes on, whatever `choices` says."""
        problem, deciding = self.problem, (found.left == 0) & (choices != NO_INPUT)
        inputs, holds = np.divmod(choices, len(problem.holds))
        inputs = np.where(deciding, inputs, found.held)
        left = np.where(deciding, np.array(problem.holds)[holds], found.left)
        state = found.memory
        if isinstance(problem, Problem) and isinstance(problem.automaton, HeldAutomaton):
            state = np.where(deciding, problem.automaton.restart[state], state)
        return inputs, pack(problem, state, np.where(inputs == NO_INPUT, 0, left - 1), inputs)

    def inputs(self, x: State, memory: Memory | None = None) -> Any:
        """Every allowed input vector, as rows. A batch gets a list with one such array per state."""
        found = self._locate(x, memory)
        masks = self._policy.allowed(found.cells, found.memory) & (found.resilience > 0)[:, None]
        if isinstance(self.problem, FiniteGame):
            return [name for name, number in self.problem.move_numbers.items() if masks[0, number]]
        masks = np.logical_or.reduce(masks.reshape(len(masks), -1, len(self.problem.holds)), axis=2)
        masks = np.where(found.left[:, None] > 0, np.arange(masks.shape[1]) == found.held[:, None], masks)
        rows = [self.problem.input_vectors[mask] for mask in masks]
        return rows if found.is_batch else rows[0]

    def resilience(self, x: State, memory: Memory | None = None) -> Any:
        """An int, OMEGA or OMEGA_PLUS_ONE, and 0 off the grid. Without `memory` it is that of the whole cell.

        It counts from a decision. Within a hold it promises nothing, and may be 0 though all is well.
        """
        found = self._locate(x, memory)
        return found.resilience if found.is_batch else named(found.resilience[0])

    @cached_property
    def _reader(self) -> "LabelReader":
        from .reader import LabelReader

        assert not isinstance(self.problem, FiniteGame)
        return LabelReader(self.problem, trusting=True)

    def _locate(self, x: State, memory: Memory | None) -> Located:
        problem, given = self.problem, np.asarray(START if memory is None else memory)
        if given.dtype.kind not in "iu" or np.any((given < 0) | (given >= memory_count(problem))):
            raise RescotError(
                f"{quoted(memory)} is no memory of this controller. Give 0 to {memory_count(problem) - 1}."
            )
        if isinstance(problem, FiniteGame):
            if not isinstance(x, str) or x not in problem.states:
                raise RescotError(f"unknown state {quoted(x)}. {suggest(x, problem.states)}")
            cells = [np.array([problem.state_numbers[x]])]
            return Located(
                cells,
                np.array([True]),
                np.array([START]),
                self._policy.resilience(cells),
                False,
                np.array([NO_INPUT]),
                np.array([0]),
            )
        vectors = state_vectors(problem, x)
        states = np.atleast_2d(vectors)
        if given.shape not in ((), (1,), (len(states),)):
            raise RescotError(f"there are {given.size} memories for {len(states)} state(s). Give one, or one for each.")
        indices = problem.locate(states.T)
        on_grid = indices.min(axis=0) >= 0
        cells, (after, left, held) = list(indices * on_grid), unpack(problem, np.broadcast_to(given, len(states)))
        if (automaton := problem.automaton) is not None:
            letters = self._reader.letters(np.where(on_grid[:, None], states, 0.0), cells)
            after = np.where(on_grid, automaton.table[after, letters], after)
        resilience = self._policy.resilience(cells, START if memory is None else after) * on_grid
        return Located(
            cells, on_grid, after, resilience, vectors.ndim == 2, np.where(on_grid & (left > 0), held, NO_INPUT), left
        )


def policy_of(controller: Controller) -> Policy:
    """The tables behind a controller. For this package only: their layout may change."""
    return controller._policy


def located(controller: Controller, x: State, memory: Memory | None) -> Located:
    """What a controller makes of a measurement, before it acts. For this package only."""
    return controller._locate(x, memory)
