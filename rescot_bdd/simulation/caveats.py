"""What a simulation's verdict leaves out, in words."""

from ..problem.model import AnyProblem, Problem

CROSSINGS = {"off_grid": "left the grid", "avoid": "entered a region to avoid", "stay": "left the region to stay in"}


def crossing_note(problem: AnyProblem, what: str) -> str:
    if isinstance(problem, Problem) and problem.between_samples:
        return f"between samples, {what}."
    return f"between samples, {what}. The guarantee covers only the samples; `between_samples: true` covers all times."


def spike_notes(injected: int, beyond_high: int) -> list[str]:
    if not injected:
        return ["no spike was injected, so this shows nothing about resilience."]
    if beyond_high:
        return [f"the replay exceeds `high` in {beyond_high:,} period(s), which no resilience covers."]
    return []
