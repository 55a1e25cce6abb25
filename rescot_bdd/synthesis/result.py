"""What a synthesis returns."""

from dataclasses import dataclass
from typing import Any

from ..common.omega import promise, shown, to_json
from ..controller.controller import Controller
from ..controller.notebook import html_table, problem_facts, titled
from ..problem.finite_game import FiniteGame

_VALUES_SHOWN = 12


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

    def __repr__(self) -> str:
        parts = [f"{self.winning:,} of {self.cells:,} cells win"]
        if self.initial is not None:
            parts.append(f"initial has resilience {shown(self.initial, self.controller.capped_at)}")
        if self.warnings:
            parts.append(f"{len(self.warnings)} warning(s)")
        return f"<{titled('Result', self.controller.problem)}: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        problem, cap = self.controller.problem, self.controller.capped_at
        facts = {"winning": f"{self.winning:,} of {self.cells:,} cells ({self.winning / self.cells:.1%})"}
        if self.initial is not None:
            facts["initial"] = f"resilience {shown(self.initial, cap)}: {promise(self.initial, cap)}"
        counts = [f"{shown(value, cap)}: {count:,}" for value, count in self.resilience.items()]
        if len(counts) > _VALUES_SHOWN:
            counts[_VALUES_SHOWN // 2 : -_VALUES_SHOWN // 2] = ["..."]
        facts["cells by resilience"] = "; ".join(counts)
        facts |= {f"warning {number}": text for number, text in enumerate(self.warnings, 1)}
        return html_table(titled("Result", problem), facts | problem_facts(problem))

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
