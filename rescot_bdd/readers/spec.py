"""From a spec file, or the same data already parsed, to a problem."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.errors import SpecError, quoted, suggest
from ..host.files import PathLike
from ..problem.expression import Node, apply, names_in, parse
from ..problem.finite_game import FiniteGame, GameState, Move
from ..problem.grid import Axis, Values
from ..problem.model import AnyProblem, Disturbance, Problem
from ..problem.objective import GOAL_KEYS, REGION_KEYS, Objective, Parity
from ..problem.program import constant, evaluate
from ..problem.regions import Box, Ellipsoid, Polytope, Shape
from ..problem.source import Source
from ..problem.values import at, mapping, require_known

Overrides = Mapping[str, float | str]

ABOUT_KEYS = ("name", "description")
_KEYS = ["sampling_time", "substeps", "parameters", "states", "inputs", "dynamics", "update", "disturbance"]
_KEYS += ["measurement_error", "growth_bound", "regions", "objective", "initial", "prefer", "game", *ABOUT_KEYS]
_INFINITY = re.compile(r"([-+]?)\.?inf", re.IGNORECASE)


def load_problem(path: PathLike, parameters: Overrides | None = None) -> AnyProblem:
    """Read a spec file. `parameters` overrides some of its own, with numbers or expressions."""
    from ..host.text import read_text
    from .yaml_tree import read_tree

    with Source(str(path)).locating():
        tree, lines, doubts = read_tree(read_text(path))
    source = Source(str(path), lines)
    with source.locating():
        if tree is None:
            raise SpecError("the file is empty", "Give at least `states`, `inputs`, `dynamics` and `objective`.")
        try:
            problem = read_problem(tree, parameters or {}, Path(path).parent)
        except SpecError as error:
            raise _explained(error, doubts) from None
        warnings = tuple(str(source.placed(doubt)) for doubt in doubts)
        return replace(problem, source=replace(source, warnings=warnings))


def _explained(error: SpecError, doubts: list[SpecError]) -> SpecError:
    """A doubt about the typing of the faulty value is the likely cause of the fault."""
    for doubt in doubts:
        if doubt.key == error.key and not error.file:
            return SpecError(f"{error.cause}: {doubt.cause}", doubt.remedy, error.key, line=doubt.line)
    return error


def read_problem(tree: Any, overrides: Overrides, folder: Path | None, **ready: Any) -> AnyProblem:
    """`ready` gives fields of the problem that are not to be read from `tree`."""
    spec = _fields(tree, _KEYS)
    reader = _Reader(folder)
    reader.read_parameters(spec.get("parameters", {}), overrides)
    if "game" not in spec:
        return reader.problem(spec, ready)
    for key in spec:
        if key not in ("game", "initial", "parameters", "prefer", *ABOUT_KEYS):
            raise SpecError(f"`{key}` has no meaning beside `game`", "Remove one of the two.", (key,))
    return reader.game(spec)


def _fields(value: Any, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """A mapping with fixed keys. A key with nothing after it counts as absent."""
    require_known(mapping(value), known, "key")
    fields = {key: entry for key, entry in value.items() if entry is not None}
    for key in required:
        if key not in fields:
            raise SpecError(f"`{key}` is missing", "Add it.", (key,) * (key in value))
    return fields


def _text(value: Any, *key: str | int) -> str:
    if value is None or isinstance(value, list | dict):
        found = "nothing" if value is None else "a list" if isinstance(value, list) else "a mapping"
        remedy = "Give one number, name or expression. Inside {...}, quote one that contains a comma."
        raise SpecError(f"expected a single value, found {found}", remedy, key)
    return str(value)


def _list(value: Any, *key: str | int) -> list[Any]:
    if not isinstance(value, list):
        raise SpecError(f"expected a list, found {quoted(value)}", "Write it as [a, b].", key)
    return value


def _names(value: Any, key: str) -> list[str]:
    return [_text(name, key) for name in (value if isinstance(value, list) else [value])]


def _expressions(value: Any, *key: str) -> dict[str, str]:
    return {name: _text(text, *key, name) for name, text in mapping(value, *key).items()}


def _about(spec: Mapping[str, object]) -> dict[str, str]:
    about = {key: spec.get(key, "") for key in ABOUT_KEYS}
    for key, text in about.items():
        if not isinstance(text, str):
            raise SpecError("this is not text", "Put it in quotes.", (key,))
    return {key: str(text) for key, text in about.items()}


def _is_affine(node: Node, states: set[str]) -> bool:
    varying = [bool(names_in(arg) & states) for arg in node.args]
    linear = node.op in ("+", "-", "neg") or (node.op == "*" and not all(varying))
    linear = linear or (node.op == "/" and not varying[1])
    return not any(varying) or (linear and all(_is_affine(arg, states) for arg in node.args))


class _Reader:
    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.parameters: dict[str, float] = {}
        self.states: list[str] = []

    def number(self, value: Any, *key: str | int) -> float:
        with at(*key):
            return constant(_text(value), self.parameters)

    def numbers(self, value: Any, *key: str | int) -> list[float]:
        return [self.number(entry, *key, i) for i, entry in enumerate(_list(value, *key))]

    def matrix(self, value: Any, key: str) -> list[list[float]]:
        return [self.numbers(row, key, i) for i, row in enumerate(_list(value, key))]

    def by_name(self, value: Any, key: str) -> dict[str, float]:
        return {name: self.number(text, key, name) for name, text in _expressions(value, key).items()}

    def read_parameters(self, value: Any, overrides: Overrides) -> None:
        texts = _expressions(value, "parameters")
        for name in overrides:
            if name not in texts:
                cause = f"cannot set {quoted(name)}, which is not a parameter"
                raise SpecError(cause, suggest(name, texts), ("parameters",))
        for name, text in texts.items():
            self.parameters[name] = self.number(overrides.get(name, text), "parameters", name)

    def axis(self, value: Any, is_input: bool) -> Any:
        if is_input and "values" in mapping(value):
            if len(value) > 1:
                raise SpecError("`values` stands alone", "Remove the other keys, or `values`.")
            return Values(self.numbers(value["values"], "values"))
        fields = _fields(value, ["range", "step", "cells", "periodic", *["values"] * is_input], ["range"])
        flag = _text(fields.get("periodic", "false"), "periodic").lower()
        if flag not in ("true", "false", "yes", "no"):
            raise SpecError(f"{quoted(flag)} is not a truth value", "Write true or false.", ("periodic",))
        sizes: Any = {key: self.number(fields[key], key) for key in ("step", "cells") if key in fields}
        ends: Any = self.numbers(fields["range"], "range")
        return Axis(ends, periodic=flag in ("true", "yes"), **sizes)

    def axes(self, value: Any, key: str) -> dict[str, Any]:
        axes = {}
        for name, entry in mapping(value, key).items():
            with at(key, name):
                axes[name] = self.axis(entry, key == "inputs")
        return axes

    def bound(self, value: Any, *key: str | int) -> float:
        infinity = _INFINITY.fullmatch(_text(value, *key))
        if infinity and value not in self.parameters:
            return -math.inf if infinity[1] == "-" else math.inf
        return self.number(value, *key)

    def inequalities(self, value: list[Any]) -> Polytope:
        rows, bounds, origin = [], [], self.parameters | dict.fromkeys(self.states, 0.0)
        for i, entry in enumerate(value):
            with at(i):
                parts = re.split(r"(<=?|>=?|≤|≥)", _text(entry))
                if len(parts) < 3:
                    raise SpecError(f"{quoted(entry)} is not an inequality", "Write it like `x + 2 * y <= 3`.")
                sides = [parse(part, origin) for part in parts[::2]]
                for left, relation, right in zip(sides, parts[1::2], sides[1:], strict=False):
                    excess = apply("-", left, right) if relation[0] in "<≤" else apply("-", right, left)
                    if not _is_affine(excess, set(self.states)):
                        remedy = "Use a linear inequality, or an ellipsoid."
                        raise SpecError(f"{quoted(entry)} is not linear in the states", remedy)
                    offset = float(evaluate(excess, origin))
                    rows.append([float(evaluate(excess, origin | {s: 1.0})) - offset for s in self.states])
                    bounds.append(-offset)
        used = [j for j in range(len(self.states)) if any(row[j] for row in rows)]
        return Polytope([self.states[j] for j in used], [[row[j] for j in used] for row in rows], bounds)

    def shape(self, value: Any) -> Shape:
        kind = next(iter(mapping(value)), None)
        if len(value) != 1 or kind in self.states or kind not in ("polytope", "ellipsoid"):
            require_known(value, [*self.states, *["polytope", "ellipsoid"] * (len(value) == 1)], "state")
            bounds: Any = {name: [self.bound(x, name) for x in _list(ends, name)] for name, ends in value.items()}
            return Box(bounds)
        with at(kind):
            body = value[kind]
            if kind == "ellipsoid":
                fields = _fields(body, ["center", "radii", "matrix"], ["center"])
                return Ellipsoid(
                    self.by_name(fields["center"], "center"),
                    self.by_name(fields["radii"], "radii") if "radii" in fields else None,
                    self.matrix(fields["matrix"], "matrix") if "matrix" in fields else None,
                )
            if isinstance(body, list):
                return self.inequalities(body)
            fields = _fields(body, ["axes", "A", "b"], ["A", "b"])
            axes = _names(fields.get("axes", self.states), "axes")
            return Polytope(axes, self.matrix(fields["A"], "A"), self.numbers(fields["b"], "b"))

    def regions(self, value: Any) -> dict[str, list[Shape]]:
        regions: dict[str, list[Shape]] = {}
        for name, entry in mapping(value, "regions").items():
            regions[name] = []
            for i, part in enumerate(entry if isinstance(entry, list) else [entry]):
                with at("regions", name, *[i] * isinstance(entry, list)):
                    regions[name].append(self.shape(part))
        return regions

    def objective(self, value: Any) -> Objective:
        fields = _fields(value, list(dict.fromkeys(REGION_KEYS + GOAL_KEYS)))
        parts: dict[str, Any] = {key: _names(fields[key], key) for key in REGION_KEYS if key in fields}
        for key in value:
            # Dropping a half-written goal would silently weaken the guarantee.
            if value[key] is None or (value[key] == [] and key != "avoid"):
                raise SpecError(f"`{key}` is empty", "Complete it, or remove it.", (key,))
        if "parity" in fields:
            with at("parity"):
                parity = _fields(fields["parity"], ["default", "colors"], ["colors"])
                colors: Any = self.by_name(parity["colors"], "colors")
                default: Any = self.number(parity.get("default", 1), "default")
                parts["parity"] = Parity(colors, default)
        if "ltl" in fields:
            parts["ltl"] = _text(fields["ltl"], "ltl")
        if "automaton" in fields:
            from ..automata.hoa import load_automaton

            if self.folder is None:
                raise SpecError("no file can be named here", "Load the spec from a file.", ("automaton",))
            try:
                parts["automaton"] = load_automaton(self.folder / _text(fields["automaton"], "automaton"))
            except SpecError as error:
                place = f"{error.file}:{error.line}" if error.line else error.file
                raise SpecError(f"{place}: {error.cause}", error.remedy, ("automaton",)) from None
        return Objective(**parts)

    def problem(self, spec: dict[str, Any], ready: dict[str, Any]) -> Problem:
        _fields(spec, _KEYS, ["states", "inputs", "objective"])
        parts: dict[str, Any] = {key: self.axes(spec[key], key) for key in ("states", "inputs")}
        self.states = list(parts["states"])
        parts |= {key: self.number(spec[key], key) for key in ("sampling_time", "substeps") if key in spec}
        parts |= {key: _expressions(spec[key], key) for key in ("dynamics", "update") if key in spec}
        with at("disturbance"):
            levels = _fields(spec.get("disturbance", {}), ["normal", "high"])
            parts["disturbance"] = Disturbance(**{key: self.by_name(w, key) for key, w in levels.items()})
        parts["measurement_error"] = self.by_name(spec.get("measurement_error", {}), "measurement_error")
        if "growth_bound" in spec:
            rows = mapping(spec["growth_bound"], "growth_bound").items()
            parts["growth_bound"] = {name: _expressions(row, "growth_bound", name) for name, row in rows}
        parts["regions"] = self.regions(spec.get("regions", {}))
        with at("objective"):
            parts["objective"] = self.objective(spec["objective"])
        if "initial" in spec:
            parts["initial"] = {
                name: (self.numbers if isinstance(x, list) else self.number)(x, "initial", name)
                for name, x in mapping(spec["initial"], "initial").items()
            }
        parts["prefer"] = _text(spec.get("prefer", "speed"), "prefer")
        parts |= _about(spec)
        return Problem(parameters=self.parameters, **(parts | ready))

    def game(self, spec: dict[str, Any]) -> FiniteGame:
        states = {}
        for name, entry in mapping(spec["game"], "game").items():
            with at("game", name):
                fields, moves = _fields(entry, ["color", "moves"], ["color"]), {}
                for move_name, move in mapping(fields.get("moves", {}), "moves").items():
                    with at("moves", move_name):
                        targets = _fields(move, ["normal", "spike"])
                        moves[move_name] = Move(*(_names(targets.get(k, []), k) for k in ("normal", "spike")))
                color: Any = self.number(fields["color"], "color")
                states[name] = GameState(color, moves)
        initial = _text(spec["initial"], "initial") if "initial" in spec else None
        prefer, about = _text(spec.get("prefer", "speed"), "prefer"), _about(spec)
        return FiniteGame(states, initial, prefer, name=about["name"], description=about["description"])
