"""The variable order and the quantification order, from the dependency structure alone.

Ties are broken by name, so the order in which a spec lists its axes makes no difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..abstraction.plant import Group
from ..abstraction.tables import Bit, digits
from ..problem.model import Problem

MAX_KINDS = 64
_MAX_SPARSE_CYCLE = 3
_HEAVY_SUPPLIERS = 8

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


def plan(problem: Problem, group_list: Sequence[Group]) -> Layout:
    groups = {i: group for group in group_list for i in group.axes}
    sizes = [*problem.shape, *problem.input_shape, problem.memory_size]
    axes = sorted(groups, key=list(problem.states).__getitem__)
    read = {j for group in group_list for j in group.states}
    core = _arrange(_core_blocks([i for i in axes if i in read], groups), groups)

    # A leaf is an axis that no table depends on, such as a position. It goes above the axes that it depends
    # on, with its kind of span beneath it, unless they are by far the larger grid.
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

    # An input goes beside the lowest of the axes that it moves, or that their tables depend on.
    above: list[list[int]] = [[] for _ in rows]
    below = [[d for i in row for d in kind_dimensions.get(i, ())] for row in rows]
    for j in sorted(range(len(problem.inputs)), key=list(problem.inputs).__getitem__):
        users = [group for group in group_list if j in group.inputs]
        near = {i for group in users for i in group.axes if i in read} or {
            i for group in users for i in (*group.axes, *group.states)
        }
        last = max((k for k, row in enumerate(rows) if near & set(row)), default=len(rows) - 1)
        (above if len(rows[last]) > 1 else below)[last].append(len(problem.states) + j)

    def interleaved(dimensions: Sequence[int]) -> list[Bit]:
        return sorted(((d, digit) for d in dimensions for digit in range(digits(sizes[d]))), key=lambda bit: -bit[1])

    order = interleaved([len(problem.states) + len(problem.inputs)])
    for before, row, after in zip(above, rows, below, strict=True):
        for dimensions in (*([d] for d in before), row, *([d] for d in after)):
            order += interleaved(dimensions)
    import os
    if O:=os.environ.get('O'):
        names=[*problem.states,*problem.inputs]; D={n:i for i,n in enumerate(names)}; D['w']=len(names)-1
        for i,(a,b) in kind_dimensions.items(): D['k'+names[i]]=a; D['h'+names[i]]=b
        order=[b for blk in O.split(',') for b in interleaved([D[n] for n in blk.split('+')])]
    if Q:=os.environ.get('Q'):
        return Layout(sizes,order,[tuple(list(problem.states).index(n) for n in b.split('+')) for b in Q.split(',')],kind_dimensions)
    blocks = [*reversed(core), *(row for row in rows if row not in core)]
    return Layout(sizes, order, blocks, kind_dimensions)
