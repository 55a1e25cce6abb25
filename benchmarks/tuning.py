"""How often a first guess works after one `tune`. Puts the table into docs/evidence.md."""

import json
import tempfile
from pathlib import Path
from typing import Any

import click

from .measure import PRODUCT, measure
from .report import markdown, replace_section

GUESSES = Path(__file__).parent / "first_guesses"
_HEADER = ["first guess", "as written", "first win, s", "tune, s", "cells", "hold", "resilience", "verify"]


def _json(folder: Path, *arguments: object) -> tuple[dict[str, Any], int, float]:
    run = measure([*PRODUCT, *map(str, arguments), "--json"], folder)
    return json.loads(run.output or "{}"), run.status, run.seconds


def _row(spec: Path, budget: float, folder: Path) -> list[object]:
    _, before, _ = _json(folder, "synth", spec, "--max-resilience=1", "--engine=oxidd")
    tuned, status, seconds = _json(folder, "tune", spec, "-o", "tuned.yaml", "--budget", budget)
    row = [spec.stem, {0: "wins", 1: "loses"}.get(before, "no steps")]
    if status:
        return [*row, "none", f"{seconds:.0f}", "", "", "0", ""]
    attempts = tuned["attempts"]
    first = next(k for k, attempt in enumerate(attempts) if attempt["initial"] != 0 and attempt["failure"] is None)
    _json(folder, "synth", "tuned.yaml", "--max-resilience=16", "--engine=oxidd")
    _, failed, _ = _json(folder, "verify", "tuned.rescot")
    return [
        *row,
        f"{sum(attempt['seconds'] for attempt in attempts[: first + 1]):.1f}",
        f"{seconds:.0f}",
        " × ".join(map(str, tuned["cells"].values())),
        ", ".join(map(str, tuned["hold"])),
        f"{tuned['initial']} or more" if tuned["initial"] == tuned["capped_at"] else tuned["initial"],
        "fails" if failed else "passes",
    ]


@click.command()
@click.argument("specs", nargs=-1, type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--budget", default=30.0, show_default=True)
def main(specs: tuple[Path, ...], budget: float) -> None:
    """With SPECS, only those are tried, and the docs stay as they are."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for spec in specs or sorted(GUESSES.glob("*.yaml")):
            rows.append(_row(spec, budget, Path(scratch)))
            click.echo(rows[-1], err=True)
    if not specs:
        replace_section("evidence.md", "tuning", f"The budget is {budget:g} s.\n\n" + markdown(_HEADER, rows))


if __name__ == "__main__":
    main()
