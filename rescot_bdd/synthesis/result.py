"""What a synthesis returns."""

from dataclasses import dataclass
from typing import Any

from ..common.omega import to_json
from ..controller.controller import Controller
from ..problem.finite_game import FiniteGame


@dataclass(frozen=True)
class Result:
    controller: Controller
    cells: int
    inputs: int
    transitions: int  # normal edges of usable pairs from safe cells
    resilience: dict[int, int]  # the number of cells with each value that occurs, lowest first
    initial: int | None  # the least resilience over `initial`, if the problem has one
    unenclosed_pairs: int  # unusable for want of a finite successor box
    warnings: tuple[str, ...]
    seconds: dict[str, float]  # by phase
    statistics: dict[str, int]
    engine: str = "cudd"

    @property
    def winning(self) -> int:
        return self.cells - self.resilience.get(0, 0)

    @property
    def succeeded(self) -> bool:
        """Whether some cell wins, and `initial` with it."""
        return self.winning > 0 and self.initial != 0

    def to_json(self) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "cells": self.cells,
            "inputs": self.inputs,
            "transitions": self.transitions,
            "winning": self.winning,
            "initial": None if self.initial is None else to_json(self.initial),
            "resilience": {str(value): count for value, count in self.resilience.items()},
            "capped_at": self.controller.capped_at,
            "unenclosed_pairs": self.unenclosed_pairs,
            "warnings": list(self.warnings),
            "engine": self.engine,
            "seconds": {phase: round(seconds, 4) for phase, seconds in self.seconds.items()},
            "statistics": self.statistics,
        }
        if isinstance(game := self.controller.problem, FiniteGame):
            summary["states"] = {name: to_json(self.controller.resilience(name)) for name in game.states}
        return summary
