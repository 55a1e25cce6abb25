"""A controller as one C99 header: a trie with one table per axis, whose equal rows are shared."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from ..automata.automaton import START
from ..common.arrays import Array, distinct
from ..common.omega import OMEGA, OMEGA_PLUS_ONE
from ..controller.policy import Policy
from ..controller.reader import LabelReader
from ..labels.convex import Body, HalfSpaces
from ..labels.geometry import PointTest
from ..problem.grid import TOLERANCE
from ..problem.model import Problem

_CHOICES = 2**17  # above any input number and any letter


def _comment(text: str) -> str:
    """Only characters that can neither end a comment nor form a trigraph."""
    return re.sub(r"[^A-Za-z0-9_ ,.-]", lambda match: f"<U+{ord(match[0]):04X}>", text)


def _narrowest(values: ArrayLike) -> Array:
    flat = np.ravel(values)
    return flat if flat.dtype.kind == "f" else flat.astype(np.min_scalar_type(flat.max()))


def _array(name: str, flat: Array) -> str:
    kind = "double" if flat.dtype.kind == "f" else f"{flat.dtype.name}_t"
    words = list(map(repr, flat.tolist()))
    rows = (",".join(words[start : start + 24]) for start in range(0, len(words), 24))
    return f"static const {kind} {name}[{len(words)}] = {{\n" + ",\n".join(rows) + "};\n"


def _entries(policy: Policy, problem: Problem, reader: LabelReader) -> Array:
    """For each memory and cell, a value and a choice, packed."""
    entries = np.zeros((problem.memory_size, math.prod(problem.shape)), dtype=np.int64)
    for numbers, cells in policy.all_cells():
        for memory in range(problem.memory_size):
            if memory == START and problem.memory_size > 1:
                value, choice = reader.bounds(cells)
            else:
                value, choice = policy.resilience(cells, memory), policy.preferred(cells, memory) + 1
            entries[memory, numbers] = value.astype(np.int64) * _CHOICES + choice
    return entries.ravel()


def _trie(entries: Array, shape: Sequence[int]) -> dict[str, Array]:
    leaves, nodes = distinct(entries)
    tables = {"value": leaves // _CHOICES, "choice": leaves % _CHOICES}
    for axis, size in reversed(list(enumerate(shape))):
        rows = nodes.astype(np.uint32).reshape(-1, size)
        _, first, nodes = np.unique(rows.view(f"V{4 * size}").ravel(), return_index=True, return_inverse=True)
        tables[f"axis{axis}"] = rows[first]
    return tables | {"root": nodes}


def _sum(weights: Sequence[float], terms: Sequence[str]) -> str:
    return " + ".join(f"{float(weight)!r} * {term}" for weight, term in zip(weights, terms, strict=True))


def _body_test(problem: Problem, body: Body, prefix: str) -> str:
    axes = [(i, problem.axes[i]) for i in body.axes]
    x = [f"{prefix}_wrap(x[{i}], {axis.lower!r}, {axis.period!r})" if axis.periodic else f"x[{i}]" for i, axis in axes]
    if isinstance(body, HalfSpaces):
        return " && ".join(f"{_sum(row[:-1], x)} <= {float(row[-1])!r}" for row in body.rows)
    offsets = [f"({term} - {float(c)!r})" for term, c in zip(x, body.centre, strict=True)]
    return " + ".join(f"({_sum(row, offsets)}) * {d}" for row, d in zip(body.form, offsets, strict=True)) + " <= 1.0"


def _shape_tests(problem: Problem, test: PointTest, prefix: str) -> Iterator[str]:
    for box in test.boxes:
        conditions = []
        for i, low, high in box:
            if not problem.axes[i].periodic:
                low, high = np.clip([low, high], -1e308, 1e308).tolist()
                conditions.append(f"{low!r} <= x[{i}] && x[{i}] <= {high!r}")
            elif high - low < problem.axes[i].period:
                conditions.append(f"{prefix}_wrap(x[{i}], {low!r}, {problem.axes[i].period!r}) <= {high!r}")
        yield " && ".join(conditions) or "1"
    yield from (_body_test(problem, body, prefix) for body in test.bodies)


def _fill(template: str, prefix: str, **values: object) -> str:
    text = Path(__file__).with_name(f"{template}.h.in").read_text(encoding="utf-8")
    return Template(text).substitute(values, p=prefix, P=prefix.upper())


def c_header(policy: Policy, problem: Problem, prefix: str) -> Iterator[str]:
    reader = LabelReader(problem)
    tables: dict[str, ArrayLike] = {
        "size": problem.shape,
        "periodic": [int(axis.periodic) for axis in problem.axes],
        "lower": [axis.lower for axis in problem.axes],
        "width": [axis.width for axis in problem.axes],
        "input": problem.input_vectors,
        **_trie(_entries(policy, problem, reader), problem.shape),
    }
    if (automaton := problem.objective.automaton) is None:
        entry = _fill("control", prefix)
    else:
        tables["next"] = automaton.table
        regions = "\n".join(
            f"    if ({condition}) letter |= {1 << bit}u; /* {_comment(name)} */"
            for bit, (name, test) in enumerate(zip(automaton.propositions, reader.tests, strict=True))
            for condition in _shape_tests(problem, test, prefix)
        )
        entry = _fill("step", prefix, regions=regions, memories=problem.memory_size, letters=automaton.table.shape[1])
    arrays = {name: _narrowest(values) for name, values in tables.items()}
    yield _fill(
        "header",
        prefix,
        states=_comment(", ".join(problem.states)),
        inputs=_comment(", ".join(problem.inputs)),
        timing=f"Hold each input for {problem.sampling_time:g} time units."
        if problem.sampling_time
        else "Discrete time.",
        state_count=len(problem.states),
        input_count=len(problem.inputs),
        omega=int(OMEGA),
        omega_plus_one=int(OMEGA_PLUS_ONE),
        tolerance=repr(TOLERANCE),
        largest_table=max(flat.nbytes for flat in arrays.values()),
        tables="".join(_array(f"{prefix}_{name}", flat) for name, flat in arrays.items()),
        descent="\n".join(
            f"    node = {prefix}_axis{i}[node * {n}u + cell[{i}]];" for i, n in enumerate(problem.shape)
        ),
        entry=entry,
    )
