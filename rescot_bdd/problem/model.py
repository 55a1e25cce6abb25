"""The control problem. Its fields are the keys of the spec file."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import SpecError, quoted, suggest
from ..common.names import NAME
from .expression import Node, names_in, parse
from .finite_game import FiniteGame, check_preference
from .function import require_two_arguments
from .grid import Axis, Values
from .objective import Objective
from .regions import Region, Shape
from .source import Source
from .values import Frozen, at, interval, mapping, positive, real, require_known, settle, whole

MAX_CELLS = 2**32
MAX_INPUTS = 2**16
MAX_AXES = 24

Expression = str | float
Dynamics = Mapping[str, Expression] | Callable[[Array, Array], Any]


def _bounds(values: Mapping[str, float], key: str) -> dict[str, float]:
    bounds = {name: real(value, key, name) for name, value in mapping(values, key).items()}
    for name, value in bounds.items():
        if value < 0:
            raise SpecError(f"the bound {value:g} is negative", "Give w for the range [-w, w].", (key, name))
    return bounds


@dataclass(frozen=True)
class Disturbance:
    """Per state, the bound on a term added to its right-hand side. `high` defaults to `normal`."""

    normal: Mapping[str, float] = field(default_factory=dict)
    high: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        normal, high = _bounds(self.normal, "normal"), _bounds(self.high, "high")
        for name, value in high.items():
            if value < normal.get(name, 0) * (1 - 1e-12):
                cause = f"high ({value:g}) is below normal ({normal[name]:g})"
                raise SpecError(cause, "Give the whole bound during a spike, not the excess.", ("high", name))
        settle(self, normal=normal, high=high)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A plant, its disturbances and an objective.

    `dynamics` (or `update`) maps each state to an expression. It may instead be a function f(x, u) of
    arrays with one row per state or input and one column per point; `growth_bound` is then required.
    """

    states: Mapping[str, Axis]
    inputs: Mapping[str, Axis | Values]
    objective: Objective
    dynamics: Dynamics | None = None
    update: Dynamics | None = None
    sampling_time: float | None = None
    substeps: int = 10
    parameters: Mapping[str, float] = field(default_factory=dict)
    disturbance: Disturbance = field(default_factory=Disturbance)
    measurement_error: Mapping[str, float] = field(default_factory=dict)
    growth_bound: Mapping[str, Mapping[str, Expression]] | None = None
    regions: Mapping[str, Shape | Sequence[Shape]] = field(default_factory=dict)
    initial: Mapping[str, float | tuple[float, float]] | None = None
    prefer: str = "speed"
    name: str = field(default="", compare=False)
    description: str = field(default="", compare=False)
    source: Source = field(default=Source(), compare=False, repr=False)

    def __post_init__(self) -> None:
        self._settle_names()
        self._check_size()
        self._settle_dynamics()
        self._settle_regions()
        settle(self, measurement_error=_bounds(self.measurement_error, "measurement_error"))
        require_known(self.measurement_error, self.states, "state", "measurement_error")
        require_known(self.disturbance.normal, self.states, "state", "disturbance", "normal")
        require_known(self.disturbance.high, self.states, "state", "disturbance", "high")
        check_preference(self.prefer)
        if self.initial is not None:
            require_known(mapping(self.initial, "initial"), self.states, "state", "initial")
            initial = {
                name: (interval if isinstance(x, list | tuple) else real)(x, "initial", name)
                for name, x in self.initial.items()
            }
            settle(self, initial=initial)

    def _settle_names(self) -> None:
        owners = {"pi": "the constants"}
        for key in ("parameters", "states", "inputs"):
            for name in mapping(getattr(self, key), key):
                if not isinstance(name, str) or not NAME.fullmatch(name):
                    remedy = "Use letters, digits and underscores, starting with a letter."
                    raise SpecError(f"{quoted(name)} cannot be a name", remedy, (key, name))
                if name in owners:
                    raise SpecError(f"'{name}' is already among {owners[name]}", "Rename it.", (key, name))
                owners[name] = f"the {key}"
        for key, kinds in (("states", (Axis,)), ("inputs", (Axis, Values))):
            if not 1 <= len(getattr(self, key)) <= MAX_AXES:
                cause = f"there are {len(getattr(self, key))} axes"
                raise SpecError(cause, f"Give between 1 and {MAX_AXES}.", (key,))
            for name, axis in getattr(self, key).items():
                if not isinstance(axis, kinds):
                    raise SpecError("this is not an axis", "Give Axis(range, step=...).", (key, name))
        parameters = {name: real(value, "parameters", name) for name, value in self.parameters.items()}
        settle(self, parameters=parameters, states=dict(self.states), inputs=dict(self.inputs))

    def _check_size(self) -> None:
        for key, shape, limit in (("states", self.shape, MAX_CELLS), ("inputs", self.input_shape, MAX_INPUTS)):
            if math.prod(shape) > limit:
                size = f"{' x '.join(map(str, shape))} = {math.prod(shape):,}"
                cause = f"the grid has {size} points, and the limit is {limit:,}"
                raise SpecError(cause, "Use larger steps or smaller ranges.", (key,))

    def _settle_dynamics(self) -> None:
        if (self.dynamics is None) == (self.update is None):
            remedy = "Give `dynamics` for dx/dt, or `update` for a discrete-time map."
            place = ("update",) if self.discrete else ()
            raise SpecError("exactly one of `dynamics` and `update` is needed", remedy, place)
        if self.sampling_time is not None:
            settle(self, sampling_time=positive(self.sampling_time, "sampling_time"))
        elif not self.discrete:
            raise SpecError("it is missing", "Say how long each input is held.", ("sampling_time",))
        settle(self, substeps=whole(self.substeps, "substeps", least=1, most=10_000))
        key, law = self.law_key, self.law
        if callable(law):
            require_two_arguments(law, key)
            if self.growth_bound is None:
                remedy = "Give `growth_bound`, or write the dynamics as expressions."
                raise SpecError("no growth bound can be derived from a function", remedy, (key,))
        else:
            require_known(mapping(law, key), self.states, "state", key)
            for name in self.states:
                if name not in law:
                    remedy = f"Add `{name}: {name if self.discrete else 0}` if it does not change."
                    raise SpecError(f"the state '{name}' has no {key}", remedy, (key,))
            settle(self, **{key: {name: str(law[name]) for name in self.states}})
        if self.growth_bound is not None:
            require_known(mapping(self.growth_bound, "growth_bound"), self.states, "state", "growth_bound")
            rows = {}
            for name, row in self.growth_bound.items():
                require_known(mapping(row, "growth_bound", name), self.states, "state", "growth_bound", name)
                rows[name] = Frozen({column: str(entry) for column, entry in row.items()})
            settle(self, growth_bound=rows)
        _ = self.law_trees, self.growth_trees  # Parsing them is what checks them.

    def _settle_regions(self) -> None:
        regions = {}
        for name, given in mapping(self.regions, "regions").items():
            regions[name] = tuple(given) if isinstance(given, list | tuple) else (given,)
            for i, shape in enumerate(regions[name]):
                key = ("regions", name, i) if len(regions[name]) > 1 else ("regions", name)
                if not isinstance(shape, Shape):
                    raise SpecError("this is not a shape", "Give a Box, Polytope or Ellipsoid.", key)
                require_known(shape.axes, self.states, "state", *key)
        settle(self, regions=regions, objective=self.objective.translated(regions))
        for mention, name in self.objective.mentions():
            if name not in regions:
                raise SpecError(f"unknown region {quoted(name)}", suggest(name, regions), ("objective", *mention))

    @property
    def discrete(self) -> bool:
        return self.update is not None

    @property
    def period(self) -> float:
        """How long the right-hand side acts in one step: the sampling time, or 1 for a map."""
        return 1.0 if self.discrete or self.sampling_time is None else self.sampling_time

    @property
    def law_key(self) -> str:
        return "update" if self.discrete else "dynamics"

    @property
    def law(self) -> Dynamics:
        return getattr(self, self.law_key)

    @cached_property
    def law_trees(self) -> tuple[Node, ...] | None:
        """The right-hand side of each state, unless it is a Python function."""
        if callable(law := self.law):
            return None
        trees = []
        for name, text in law.items():
            with at(self.law_key, name):
                trees.append(parse(str(text), [*self.states, *self.inputs, *self.parameters]))
        return tuple(trees)

    @cached_property
    def growth_trees(self) -> dict[tuple[int, int], Node]:
        """The entries of a given growth bound, by row and column."""
        names, trees = list(self.states), {}
        for row, entries in (self.growth_bound or {}).items():
            for column, text in entries.items():
                with at("growth_bound", row, column):
                    tree = parse(str(text), [*self.states, *self.inputs, *self.parameters])
                    if states := sorted(names_in(tree) & set(names)):
                        remedy = "Use inputs and parameters only, or delete `growth_bound` to have it derived."
                        raise SpecError(f"the bound depends on the state '{states[0]}'", remedy)
                trees[names.index(row), names.index(column)] = tree
        return trees

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(self.states.values())

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.states.values())

    @property
    def input_shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.inputs.values())

    @property
    def memory_size(self) -> int:
        return 1 if self.objective.automaton is None else len(self.objective.automaton.colors)

    @cached_property
    def input_points(self) -> tuple[Array, ...]:
        return tuple(axis.points for axis in self.inputs.values())

    @cached_property
    def input_vectors(self) -> Array:
        """Every input as a row, with the last axis varying fastest."""
        return np.stack([mesh.ravel() for mesh in np.meshgrid(*self.input_points, indexing="ij")], axis=1)

    def locate(self, columns: Array) -> Array:
        """The cell indices of states, both with one row per axis. An index is -1 off the grid."""
        return np.array([axis.index(x) for axis, x in zip(self.axes, columns, strict=True)])

    def per_state(self, values: Mapping[str, float]) -> Array:
        return np.array([values.get(name, 0.0) for name in self.states])

    @cached_property
    def normal_bound(self) -> Array:
        return self.per_state(self.disturbance.normal)

    @cached_property
    def high_bound(self) -> Array:
        return np.maximum(self.normal_bound, self.per_state(self.disturbance.high))

    @cached_property
    def sensor_bound(self) -> Array:
        return self.per_state(self.measurement_error)

    def union(self, names: Sequence[str]) -> Region:
        regions: Any = self.regions
        return tuple(shape for name in names for shape in regions[name])

    def initial_box(self) -> list[tuple[float, float]] | None:
        """`initial` as bounds on every axis. An axis that it leaves out spans the grid."""
        if self.initial is None:
            return None
        given = [self.initial.get(name, (axis.lower, axis.upper)) for name, axis in self.states.items()]
        return [x if isinstance(x, tuple) else (x, x) for x in given]

    def describe(self, state: Sequence[float] | Array, u: Sequence[float] | Array = ()) -> str:
        pairs = [*zip(self.states, state, strict=True), *zip(self.inputs, u, strict=False)]
        return ", ".join(f"{name}={value:.6g}" for name, value in pairs)


AnyProblem = Problem | FiniteGame
