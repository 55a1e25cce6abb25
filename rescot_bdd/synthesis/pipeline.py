"""The paper's three steps: abstract the plant, solve the resilience games, refine the controller."""

import math
from collections.abc import Callable
from contextlib import nullcontext

from ..audits.audit import audit
from ..games.resilience import Level, levels
from ..games.stitching import Endless, solve_high_game, stitch
from ..host.files import PathLike
from ..host.memory import memory_limit_error
from ..labels.labelling import label_cells
from ..problem.doubts import doubts
from ..problem.finite_game import FiniteGame
from ..problem.model import AnyProblem
from ..symbolic.arena import Arena
from ..symbolic.failures import cudd_failures
from ..symbolic.game_arena import game_arena
from ..symbolic.plant_arena import plant_arena
from ..symbolic.tables import Mapper
from .checkpoint import Checkpoint
from .cluster import cluster_mapper
from .monitor import Monitor, Progress
from .refinement import refine
from .result import Result
from .workers import forked_map


def synthesize(
    problem: AnyProblem,
    *,
    progress: Callable[[Progress], None] | None = None,
    checkpoint: PathLike | None = None,
    max_memory: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """An optimally resilient controller for `problem`.

    `checkpoint` is a folder to resume from and keep finished levels in, `max_memory` limits the process
    in bytes, and `scheduler` is the address of a Dask scheduler that computes the abstraction's tables.
    """
    store = None if checkpoint is None else Checkpoint(checkpoint, problem)
    with problem.source.locating(), cudd_failures(memory_limit_error(max_memory)):
        return _synthesize(problem, Monitor(progress, max_memory), store, scheduler)


def _synthesize(problem: AnyProblem, monitor: Monitor, store: Checkpoint | None, scheduler: str | None) -> Result:
    with monitor.phase("abstraction"):
        arena, warnings = _abstract(problem, monitor, scheduler)
    with monitor.phase("omega+1"):
        endless = solve_high_game(arena)
    with monitor.phase("levels"):
        found, resumed = _finite_resilience(arena, endless, monitor, store)
    with monitor.phase("strategy"):
        solution = stitch(arena, endless, found, recovery=problem.prefer == "recovery")
    with monitor.phase("refinement"):
        controller, histogram, initial = refine(problem, arena, solution)
    statistics = {"predecessor_calls": monitor.predecessor_calls, "peak_nodes": arena.encoding.peak_nodes()}
    return Result(
        controller=controller,
        cells=math.prod(problem.shape),
        inputs=math.prod(problem.input_shape),
        transitions=arena.transitions,
        resilience=histogram,
        initial=initial,
        unenclosed_pairs=arena.unenclosed,
        warnings=tuple(warnings),
        seconds=monitor.seconds,
        statistics=statistics | {"resumed_levels": resumed},
    )


def _abstract(problem: AnyProblem, monitor: Monitor, scheduler: str | None) -> tuple[Arena, list[str]]:
    if isinstance(problem, FiniteGame):
        return game_arena(problem, monitor.predecessor, monitor.max_memory), doubts(problem)
    labels = label_cells(problem)
    warnings = audit(problem, labels.safe)
    # A user's function may rest on threads or devices that do not survive a fork.
    local: Mapper = map if callable(problem.law) else forked_map
    with nullcontext(local) if scheduler is None else cluster_mapper(scheduler) as mapper:
        arena = plant_arena(problem, labels, mapper, monitor.chunk, monitor.predecessor, monitor.max_memory)
    if arena.unenclosed:
        warnings.append(
            f"{arena.unenclosed:,} pairs of a cell and an input have no finite enclosure, and are unusable. "
            "More `substeps` or smaller cells help, unless the dynamics jump or are undefined there."
        )
    return arena, warnings


def _finite_resilience(
    arena: Arena, endless: Endless, monitor: Monitor, store: Checkpoint | None
) -> tuple[list[Level], int]:
    """Every level, and how many came from the checkpoint."""
    found: list[Level] = []
    if not arena.has_spikes():
        return found, 0
    finished = [] if store is None else store.load(arena)
    monitor.level(1)
    for level in levels(arena, endless.region, finished):
        found.append(level)
        if store is not None and len(found) > len(finished):
            store.save(arena, len(found), level.region)
        monitor.level(len(found) + 1)
    return found, len(finished)
