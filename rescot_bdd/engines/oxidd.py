"""OxiDD, which has wheels for every platform and can use several cores."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import BooleanOperator, DDDMPFile

from ..common.arrays import Array
from ..host.cores import usable_cores
from ..host.ram import address_space_bytes
from .interface import BDD, Demand, Graph, Layer, Variables, assemble

_NODE_BYTES, _CACHE_ENTRY_BYTES = 32, 20
_MAX_NODES, _MAX_THREADS = 2**31, 8
_WORTH_MOVING = 500  # nodes


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "functions.dddmp")


def _moved(functions: Sequence[Any], source: BCDDManager, target: BCDDManager) -> list[Any]:
    """A file is the only way from one manager to another."""
    with _scratch_file() as path:
        source.export_dddmp(path, functions)
        with DDDMPFile(path) as file:
            moved = target.import_dddmp(file)
    return moved


def _edges(numbers: Array) -> Array:
    """DDDMP numbers nodes from 1, and negates a complemented edge."""
    return 2 * (np.abs(numbers) - 1) + (numbers < 0)


class Oxidd:
    name = "oxidd"

    def __init__(self, demand: Demand, max_memory: int | None) -> None:
        # Nodes take memory only as they are made, so the capacity can be all that there is. The cache takes it at once.
        budget = min(address_space_bytes() // 2, max_memory or 2**62)
        self._capacity = max(min(budget // _NODE_BYTES, _MAX_NODES), 2**12)
        entries = 2**21 if demand.is_heavy else 2 ** min(max(demand.bits - 2, 12), 20)
        self._threads = min(usable_cores(), _MAX_THREADS) if demand.is_heavy else 1
        self._manager = self._new(demand.levels, min(entries, budget // (8 * _CACHE_ENTRY_BYTES) + 1), self._threads)
        self._cubes: dict[Variables, Any] = {}
        self._least_collected = self._collect_at = min(4 * entries + 2**16, self._capacity // 8)
        self._peak = 0
        self.true: BDD = self._manager.true()
        self.false: BDD = self._manager.false()
        self.ite: Any = BCDDFunction.ite

    def _new(self, levels: int, cache_entries: int, threads: int) -> BCDDManager:
        manager = BCDDManager(self._capacity, cache_entries, threads)
        manager.add_vars(levels)
        return manager

    def variable(self, level: int) -> BDD:
        return self._manager.var(level)

    def assemble(self, leaves: Sequence[BDD], layers: Sequence[tuple[int, Layer]]) -> list[BDD]:
        self.rest()
        if self._threads == 1 or sum(len(low) for _, (low, _) in layers) < _WORTH_MOVING:
            return assemble(self.variable, self.ite, leaves, layers)
        # With several threads, each call takes twenty times as long to start. So one thread makes the nodes.
        workshop = self._new(self._manager.num_vars(), 2**10, 1)
        roots = assemble(workshop.var, self.ite, _moved(leaves, self._manager, workshop), layers)
        return _moved(roots, workshop, self._manager)

    def _cube(self, variables: Variables) -> Any:
        if variables not in self._cubes:
            cube = self.true
            for level in sorted(variables, reverse=True):
                cube &= self.variable(level)
            self._cubes[variables] = cube
        return self._cubes[variables]

    def exists(self, function: Any, variables: Variables) -> BDD:
        return function.exists(self._cube(variables))

    def and_exists(self, first: Any, second: BDD, variables: Variables) -> BDD:
        return first.apply_exists(BooleanOperator.AND, second, self._cube(variables))

    def implies(self, first: Any, second: BDD) -> bool:
        return first.imp(second).valid()

    def size(self, function: Any) -> int:
        return function.node_count()

    def count(self, function: Any, width: int) -> int:
        levels = self._manager.num_vars()
        return function.sat_count(levels) >> levels - width

    def graph(self, function: Any) -> Graph:
        """From DDDMP's text form, which is far quicker to read than the nodes one by one."""
        with _scratch_file() as path:
            self._manager.export_dddmp(path, [function], ascii=True)
            head, _, body = path.read_text().partition(".nodes")
        header = {key: values for key, *values in map(str.split, head.splitlines())}
        levels = np.array([*header[".ids"], self._manager.num_vars()], dtype=np.int64)
        text = body.replace("T 0 0", "-1 1 1").removesuffix(".end\n")
        _, variable, high, low = np.fromstring(text, dtype=np.int64, sep=" ").reshape(-1, 4).T
        return Graph(levels[variable], _edges(low), _edges(high), int(_edges(np.array(int(header[".rootids"][0])))))

    def rest(self) -> None:
        """OxiDD itself collects only when it is nearly full. A collection empties the cache, so they are rare."""
        nodes = self._manager.approx_num_inner_nodes()
        self._peak = max(self._peak, nodes)
        if nodes > self._collect_at:
            alive = nodes - self._manager.gc()
            self._collect_at = min(max(self._least_collected, 2 * alive), (alive + self._capacity) // 2)

    def peak_nodes(self) -> int:
        return max(self._peak, self._manager.num_inner_nodes())
