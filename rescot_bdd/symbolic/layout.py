"""The variable order and the quantification order, from the dependency structure and a few probes.

Ties are broken by name, so the order in which a spec lists its axes makes no difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import along, digits
from ..flows.boxes import Successors
from ..flows.plant import Group
from .tables import Bit

MAX_KINDS = 64
_MAX_SPARSE_CYCLE = 3
_HEAVY_SUPPLIERS = 8
_SLOW = 4
_PROBES = 1024

Block = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    sizes: list[int]  # by dimension
    order: list[Bit]
    blocks: list[Block]  # the axes to quantify together, first to last
    kind_dimensions: dict[int, tuple[int, int]]  # those that may name an axis's normal and high kind of span


def _core_blocks(core: Sequence[int], groups: dict[int, Group]) -> list[Block]:
    """Axes that depend on each other share a block, unless they form a long sparse cycle, such as a chain."""
    upstream = {i: {i, *groups[i].states} for i in core}
    for via in core:
        for i in core:
            if via in upstream[i]:
                upstream[i] |= upstream[via]
    blocks = []
    for i in core:
        cycle = [j for j in core if j in upstream[i] and i in upstream[j]]
        blocks.append(tuple(j for j in cycle if len(cycle) <= _MAX_SPARSE_CYCLE or groups[j] == groups[i]))
    return list(dict.fromkeys(blocks))


def _arrange(blocks: list[Block], groups: dict[int, Group]) -> list[Block]:
    """Keep related blocks close, and each above those that it depends on."""

    def depends(a: Block, b: Block) -> bool:
        return any(j in groups[i].states for i in a for j in b)

    def related(a: Block, b: Block) -> int:
        shared = any(set(groups[i].inputs) & set(groups[j].inputs) for i in a for j in b)
        return 2 * (depends(a, b) or depends(b, a)) + shared

    # A dependency that points upwards costs a little more.
    tension = {(a, b): 4 * related(a, b) + depends(b, a) for a in blocks for b in blocks}

    def cut(above: list[Block]) -> int:
        return sum(tension[a, b] for a in above for b in blocks if b not in above)

    def grown(order: list[Block]) -> list[Block]:
        while len(order) < len(blocks):
            order = min(([*order, b] for b in blocks if b not in order), key=cut)
        return order

    candidates = (grown([first]) for first in blocks)
    return min(candidates, key=lambda order: sum(cut(order[:k]) for k in range(len(order))), default=[])


def _slow_axes(successors: Successors, block: Block) -> Block:
    """The axes of a block whose offsets vary far less than another's. They gain nothing by interleaving."""
    problem, spreads = successors.problem, {}
    for group in successors.groups:
        if len(block) > 1 and set(group.axes) & set(block):
            sizes = [problem.shape[i] for i in group.states] + [problem.input_shape[j] for j in group.inputs]
            points = int(_PROBES ** (1 / max(len(sizes), 1)))
            mesh = [along(np.linspace(0, n - 1, points).astype(int), k, len(sizes)) for k, n in enumerate(sizes)]
            cells, inputs = (
                zip(group.states, mesh, strict=False),
                zip(group.inputs, mesh[len(group.states) :], strict=True),
            )
            for axis, (span, _) in zip(group.axes, successors.spans(group, dict(cells), dict(inputs)), strict=True):
                spreads[axis] = int(np.ptp(span.first)) + 1
    return tuple(i for i in block if spreads and _SLOW * spreads[i] <= max(spreads[j] for j in block))


def plan(successors: Successors) -> Layout:
    problem = successors.problem
    groups = {i: group for group in successors.groups for i in group.axes}
    sizes = [*problem.shape, *problem.input_shape, problem.memory_size]
    axes = sorted(groups, key=list(problem.states).__getitem__)
    read = {j for group in successors.groups for j in group.states}
    core = _arrange(_core_blocks([i for i in axes if i in read], groups), groups)

    # A leaf is an axis that no table depends on, such as a position. It goes above the axes that it depends
    # on, with its kinds of span beneath it, unless they are by far the larger grid.
    rows, kind_dimensions = list(core), {}
    leaves = [i for i in axes if i not in read]
    for i in leaves:
        suppliers = groups[i].states
        places = [k for k, row in enumerate(rows) if set(row) & set(suppliers)] or [len(rows)]
        peers = math.prod(sizes[j] for j in leaves if groups[j].states == suppliers)
        if math.prod(sizes[j] for j in suppliers) > _HEAVY_SUPPLIERS * peers:
            rows.insert(places[-1] + 1, (i,))
        else:
            rows.insert(places[0], (i,))
            kind_dimensions[i] = len(sizes), len(sizes) + 1
            sizes += [MAX_KINDS, MAX_KINDS]

    # An input goes with the lowest of the axes that it moves, or else of the leaves that it does.
    row_inputs: list[list[int]] = [[] for _ in rows]
    for j in sorted(range(len(problem.inputs)), key=list(problem.inputs).__getitem__):
        users = [group for group in successors.groups if j in group.inputs]
        moved = {i for group in users for i in group.axes}
        near = moved & read or moved
        last = max((k for k, row in enumerate(rows) if near & set(row)), default=len(rows) - 1)
        row_inputs[last].append(len(problem.states) + j)

    bands: list[Block] = [(len(problem.states) + len(problem.inputs),)]
    for row, inputs in zip(rows, row_inputs, strict=True):
        if len(row) == 1:
            bands += [(d,) for d in (*row, *kind_dimensions.get(row[0], ()), *inputs)]
        else:
            slow = _slow_axes(successors, row)
            bands += [slow, *((d,) for d in inputs), tuple(i for i in row if i not in slow)]
    order = [bit for band in bands for bit in _interleaved(band, sizes)]
    return Layout(sizes, order, [*reversed(core), *(row for row in rows if row not in core)], kind_dimensions)


def _interleaved(dimensions: Block, sizes: Sequence[int]) -> list[Bit]:
    return sorted(((d, digit) for d in dimensions for digit in range(digits(sizes[d]))), key=lambda bit: -bit[1])
