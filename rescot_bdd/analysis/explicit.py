"""The closed loop of a controller as plain arrays, built from its problem without BDDs or the games."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..abstraction.boxes import Successors
from ..controller.policy import Policy
from ..controller.reader import LabelReader
from ..errors import ResourceLimitError
from ..problem.automaton import START
from ..problem.game import FiniteGame
from ..problem.grid import Array
from ..problem.model import Problem
from ..resilience import OMEGA_PLUS_ONE
from .box_graph import BoxGraph, BoxKeys

MAX_STATES = 2**28
UNUSABLE = -1


@dataclass(frozen=True)
class Explicit:
    """States are numbered by memory, then cell. The arrays of pairs list every allowed input of every state."""

    resilience: Array
    colors: Array
    safe: Array
    goal: Array
    overstated: Array  # the cells whose own resilience is above that under some label
    pair_state: Array
    pair_input: Array
    after_normal: Array  # the least resilience among the normal successors, or UNUSABLE
    after_spike: Array  # the same among the high successors, where the outside counts as 0
    edges: list[tuple[Array, Array]]  # spikes too from omega+1; nodes past the states only connect them
    name_state: Callable[[int], str]
    name_input: Callable[[int], str]


def explicit_game(policy: Policy, game: FiniteGame) -> Explicit:
    names, moves, numbers = list(game.states), list(game.move_numbers), game.state_numbers
    cells = [np.arange(len(names))]
    resilience, (pair_state, pair_input) = policy.resilience(cells), np.nonzero(policy.allowed(cells))
    after, edges = np.zeros((2, len(pair_state)), dtype=np.int64), []
    for pair, (state, number) in enumerate(zip(pair_state, pair_input, strict=True)):
        move = game.states[names[state]].moves.get(moves[number])
        if move is None or not move.normal:
            after[:, pair] = UNUSABLE
            continue
        normal = [numbers[name] for name in move.normal]
        high = normal + [numbers[name] for name in move.spike]
        after[:, pair] = resilience[normal].min(), resilience[high].min()
        targets = high if resilience[state] == OMEGA_PLUS_ONE else normal
        edges += [(state, len(names) + pair), *((len(names) + pair, target) for target in targets)]
    sources, ends = np.array(edges, dtype=np.int64).reshape(-1, 2).T
    colors, nowhere = (np.array([state.color for state in game.states.values()]), np.zeros(len(names), dtype=bool))
    return Explicit(
        resilience, colors, ~nowhere, nowhere, nowhere, pair_state, pair_input, after[0], after[1], [(sources, ends)],
        lambda state: f"state {names[state]!r}", lambda number: f"move {moves[number]!r}",
    )  # fmt: skip


class _PlantStates:
    """What is known of each state before any step is taken."""

    def __init__(self, policy: Policy, problem: Problem) -> None:
        self.problem, self.automaton = problem, problem.objective.automaton
        self.cells, memories = math.prod(problem.shape), problem.memory_size
        if self.cells * memories > MAX_STATES:
            cause = f"verification lists every state: {self.cells * memories:,}, and its limit is {MAX_STATES:,}"
            raise ResourceLimitError(f"{cause}. Use `simulate --runs` for evidence on this grid.")
        reader = LabelReader(problem)
        labels = reader.labels
        self.resilience, self.colors = np.zeros((2, memories, self.cells), dtype=np.int32)
        self.safe, self.goal = np.zeros((2, memories, self.cells), dtype=bool)
        self.certain, self.possible = np.zeros((2, self.cells), dtype=np.int16)
        # Only the order and parity of colours matter, and ranks always fit the array.
        ranks = {color: 2 * rank + color % 2 for rank, color in enumerate(sorted(labels.colors))}
        for numbers, cells in policy.all_cells():
            self.resilience[:, numbers] = policy.resilience(cells, np.arange(memories)[:, None])
            self.safe[:, numbers], self.goal[:, numbers] = (labels.safe.contains(cells), labels.goal.contains(cells))
            self.certain[numbers], self.possible[numbers] = reader.bounds(cells)
            for color, members in labels.colors.items():
                self.colors[:, numbers[members.contains(cells)]] = ranks[color]
        self.on_entering, self.overstated = self.resilience, np.zeros(self.cells, dtype=bool)
        if self.automaton is not None:
            self.colors[:] = np.array(self.automaton.colors)[:, None]
            entries, states = self.readings(np.arange(self.resilience.size))
            self.on_entering = np.full_like(self.resilience, OMEGA_PLUS_ONE)
            np.minimum.at(self.on_entering.ravel(), entries, self.resilience.ravel()[states])
            self.overstated = self.resilience[START] > self.on_entering[START]
            self.resilience[START] = 0  # No run is ever in this memory after reading.

    def readings(self, entered: Array) -> tuple[Array, Array]:
        """For cells entered with some memory: positions in `entered`, and a state that reading may give there."""
        if self.automaton is None:
            return np.arange(len(entered)), entered
        memory, cell = np.divmod(entered, self.cells)
        certain, possible, found = self.certain[cell], self.possible[cell], [np.zeros((2, 0), dtype=np.int64)]
        for letter in range(self.automaton.table.shape[1]):
            shown = np.flatnonzero((certain & ~letter == 0) & (letter & ~possible == 0))
            found.append(np.array([shown, self.automaton.table[memory[shown], letter] * self.cells + cell[shown]]))
        positions, states = np.concatenate(found, axis=1)
        return positions, states

    def name(self, state: int) -> str:
        memory, *cell = np.unravel_index(state, (self.problem.memory_size, *self.problem.shape))
        centre = self.problem.describe([float(axis.centre(i)) for axis, i in zip(self.problem.axes, cell, strict=True)])
        return f"cell ({centre})" + (f" with memory {memory}" if self.automaton else "")


def explicit_plant(policy: Policy, problem: Problem) -> Explicit:
    states, successors = _PlantStates(policy, problem), Successors(problem)
    keys, found = BoxKeys((problem.memory_size, *problem.shape)), []
    for memory in range(problem.memory_size):
        for numbers, cells in policy.all_cells():
            which, inputs = np.nonzero(policy.allowed(cells, memory))
            both = successors.boxes([index[which] for index in cells], np.unravel_index(inputs, problem.input_shape))
            boxes = np.full((2, len(which)), UNUSABLE)
            for row, (first, count, on_grid) in zip(boxes, both, strict=True):
                ones = np.ones(np.count_nonzero(on_grid), dtype=np.int64)
                row[on_grid] = keys([memory * ones, *first[:, on_grid]], [ones, *count[:, on_grid]])
            found.append(((memory * states.cells + numbers[which]).astype(np.int32), inputs.astype(np.int32), *boxes))
    pair_state, pair_input, normal, high = map(np.concatenate, zip(*found, strict=True))
    resilience = states.resilience.ravel()

    followed = np.where(resilience[pair_state] == OMEGA_PLUS_ONE, high, normal)
    graph = BoxGraph(keys, followed[followed >= 0])

    def least(boxes: Array, outside: int) -> Array:
        own = graph if np.array_equal(boxes, followed) else BoxGraph(keys, boxes[boxes >= 0])
        values = np.full(len(boxes), outside, dtype=np.int32)
        values[boxes >= 0] = own.least(states.on_entering.ravel())
        return values

    after_normal, after_spike = least(normal, UNUSABLE), least(high, 0)
    edges, cell_nodes = graph.edges(pair_state[followed >= 0], len(resilience))
    positions, read = states.readings(graph.cells)
    return Explicit(
        resilience, states.colors.ravel(), states.safe.ravel(), states.goal.ravel(), states.overstated,
        pair_state, pair_input, after_normal, after_spike, [*edges, (cell_nodes[positions], read)], states.name,
        lambda number: "input ({})".format(
            ", ".join(f"{name}={u:.6g}" for name, u in zip(problem.inputs, problem.input_vectors[number], strict=True))
        ),
    )  # fmt: skip
