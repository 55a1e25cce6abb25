"""The dynamics as numpy functions, and which axes each successor coordinate depends on."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from ..common.arrays import Array, Indices, Value
from ..common.errors import SpecError
from ..problem.expression import Node, names_in
from ..problem.model import Problem
from ..problem.program import NUMERIC, Operations, Program, V

# Arrays by axis number. They broadcast together: an open mesh for a table, or flat for a list of points.
Columns = Mapping[int, Value]
# Right-hand sides as a function of the state. One that reads no state is a plain number, whatever V is.
FieldOf = Callable[[Mapping[int, V]], Sequence[V | Value]]
Field = FieldOf[Value]


@dataclass(frozen=True)
class Group:
    """State axes whose successor offsets come from one table."""

    axes: tuple[int, ...]
    rows: tuple[int, ...]  # the states to integrate
    states: tuple[int, ...]  # the state axes of the table
    inputs: tuple[int, ...]  # its input axes


def _terms(node: Node, sign: int = 1) -> Iterator[tuple[int, Node]]:
    if node.op in ("+", "-"):
        yield from _terms(node.args[0], sign)
        yield from _terms(node.args[1], sign if node.op == "+" else -sign)
    else:
        yield sign, node


def _only_shifts(update: Node, state: str) -> bool:
    """Whether `update` is `state` plus terms that do not mention it."""
    mentions = [(sign, term.name) for sign, term in _terms(update) if state in names_in(term)]
    return mentions == [(1, state)]


def disturbed(field: Field, pushes: Array) -> Field:
    """`field` with one row of `pushes` added to each right-hand side."""
    return lambda x: [rate + w for rate, w in zip(field(x), pushes, strict=True)]


class Plant:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state_names, self.input_names = list(problem.states), list(problem.inputs)
        self.all = tuple(range(len(problem.states)))
        trees = problem.law_trees
        everything = {*self.state_names, *self.input_names}
        mentioned = [everything if trees is None else names_in(trees[i]) for i in self.all]
        self.reads = [self.states_among(names) for names in mentioned]
        self._links = [set(reads) for reads in self.reads]
        for (row, column), tree in problem.growth_trees.items():
            self._links[row].add(column)
            mentioned[row] = mentioned[row] | names_in(tree)
        self._uses = [{j for j, name in enumerate(self.input_names) if name in names} for names in mentioned]
        self._programs: dict[tuple[int, ...], Program] = {}

    def states_among(self, names: Iterable[str]) -> set[int]:
        return {self.state_names.index(name) for name in names if name in self.problem.states}

    def upstream(self, axes: Iterable[int]) -> tuple[int, ...]:
        """`axes` and every state that influences them within one period."""
        found = set(axes)
        while more := set().union(*(self._links[i] for i in found)) - found:
            found |= more
        return tuple(sorted(found))

    def groups(self) -> list[Group]:
        """A state that no relevant right-hand side mentions is left out: its offset is the same everywhere."""
        members: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {}
        trees = self.problem.law_trees
        for i in self.all:
            rows = self._rows([i])
            states = set().union(*(self.reads[j] for j in rows))
            if self.problem.discrete:
                shifts = trees is not None and _only_shifts(trees[i], self.state_names[i])
                states = states - {i} if shifts else states | {i}
            inputs = set().union(*(self._uses[j] for j in rows))
            members.setdefault((tuple(sorted(states)), tuple(sorted(inputs))), []).append(i)
        return [Group(tuple(axes), self._rows(axes), *support) for support, axes in members.items()]

    def table_size(self, group: Group) -> int:
        sizes = [self.problem.shape[i] for i in group.states] + [self.problem.input_shape[j] for j in group.inputs]
        return math.prod(sizes)

    def centres(self, group: Group, cells: Indices) -> dict[int, Array]:
        """A state that the group's table does not depend on stands at 0."""
        axes = self.problem.axes
        return {i: axes[i].centre(cells[i]) if i in group.states else np.zeros(()) for i in self.all}

    def input_values(self, group: Group, inputs: Indices) -> dict[int, Array]:
        return {j: self.problem.input_points[j][inputs[j]] for j in group.inputs}

    def disturbances(self, group: Group) -> list[Array]:
        """The normal bound, and the high one if the group can tell it apart."""
        normal, high = self.problem.normal_bound, self.problem.high_bound
        return [normal, high] if any(high[i] > normal[i] for i in group.rows) else [normal]

    def seams(self, group: Group) -> list[int]:
        """The periodic axes of a table on which the true state may lie across the seam from the measured one."""
        return [i for i in group.states if self.problem.axes[i].periodic and self.problem.sensor_bound[i] > 0]

    def _rows(self, axes: Sequence[int]) -> tuple[int, ...]:
        return tuple(axes) if self.problem.discrete else self.upstream(axes)

    def bind(self, trees: Sequence[Node], u: Columns) -> Field:
        """`trees` as a function of the state, under the inputs `u`."""
        return self.run(Program.of(trees, self.problem.states), u, NUMERIC)

    def run(self, program: Program, u: Columns, operations: Operations[V]) -> FieldOf[V]:
        """`program` as a function of the state, under the inputs `u`."""
        fixed = {**self.problem.parameters, **{self.input_names[j]: value for j, value in u.items()}}
        run = program.bind(fixed, operations)
        return lambda x: run({self.state_names[i]: value for i, value in x.items()})

    @overload
    def field(self, rows: Sequence[int], u: Columns) -> Field: ...
    @overload
    def field(self, rows: Sequence[int], u: Columns, operations: Operations[V]) -> FieldOf[V]: ...
    def field(self, rows: Sequence[int], u: Columns, operations: Operations = NUMERIC) -> FieldOf:
        """The right-hand sides of `rows` as a function of the state."""
        trees = self.problem.law_trees
        if trees is not None:
            if tuple(rows) not in self._programs:
                self._programs[tuple(rows)] = Program.of([trees[i] for i in rows], self.problem.states)
            return self.run(self._programs[tuple(rows)], u, operations)

        def call(x: Columns) -> list[Array]:
            rates = self._call_function(x, u)
            return [rates[i] for i in rows]

        return call

    def rates(self, x: Array, u: Array) -> Array:
        """Every right-hand side at some points. All three have one row per axis."""
        rates = self.field(self.all, dict(enumerate(u)))(dict(enumerate(x)))
        result = np.empty(x.shape)
        for row, rate in zip(result, rates, strict=True):
            row[...] = rate
        return result

    def _call_function(self, x: Columns, u: Columns) -> list[Array]:
        function = self.problem.law
        assert callable(function)
        columns = np.broadcast_arrays(*(x[i] for i in self.all), *(u[j] for j in sorted(u)))
        flat = np.array(columns, dtype=float).reshape(len(columns), -1)
        result = function(flat[: len(x)], flat[len(x) :])
        try:
            rates = [np.broadcast_to(np.asarray(row, dtype=float), flat.shape[1:]) for row in result]
        except (TypeError, ValueError):
            rates = []
        if len(rates) != len(x):
            remedy = f"Return {len(x)} rows, each a number or an array as long as x[0]."
            raise SpecError("the function's result has the wrong shape", remedy, (self.problem.law_key,))
        return [row.reshape(columns[0].shape) for row in rates]

    def require_defined(self, rows: Sequence[int], rates: Sequence[Value], x: Columns, u: Columns) -> None:
        """Refuse right-hand sides that are NaN or infinite at a grid point."""
        for row, rate in zip(rows, rates, strict=True):
            if np.isfinite(rate).all():
                continue
            trees = self.problem.law_trees
            point = {self.state_names[i]: value for i, value in x.items()}
            point |= {self.input_names[j]: value for j, value in u.items()}
            names = [name for name in point if trees is None or name in names_in(trees[row])]
            rate, *values = np.broadcast_arrays(rate, *(point[name] for name in names))
            first = np.flatnonzero(~np.isfinite(rate))[0]
            where = ", ".join(f"{name}={v.flat[first]:.6g}" for name, v in zip(names, values, strict=True))
            kind = "NaN" if np.isnan(rate.flat[first]) else "infinite"
            raise SpecError(
                f"the value is {kind} {f'at {where}' if where else 'everywhere'}",
                "Look for a division by zero, an overflow, or a root or logarithm of a negative number; "
                "keep such points out of the ranges, or guard them with max().",
                (self.problem.law_key, self.state_names[row]),
            )
