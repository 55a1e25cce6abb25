"""Results as Markdown tables, and their place in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .cases import PAPER

DOCS = Path(__file__).parent.parent / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, ["---"] * len(header), *rows])


def replace_section(page: str, name: str, text: str) -> None:
    """Replace what stands between the page's two `<!-- name -->` marks."""
    mark, path = f"<!-- {name} -->\n", DOCS / page
    before, _, after = re.split(re.escape(mark), path.read_text(encoding="utf-8"))
    path.write_text(f"{before}{mark}{text}{mark}{after}", encoding="utf-8")


def _comparison(row: dict[str, Any]) -> str:
    notes = [f"{ratio:.2f} × {other}" for other, ratio in row["ratios"].items()]
    if "peer_seconds" in row:
        notes[-1] += f" ({row['peer_seconds']:.2f} s)"
    if row["name"] in PAPER:
        notes.append("paper, {}: {:,} s, {} KB †".format(*PAPER[row["name"]]))
    return "; ".join(notes)


def _line(row: dict[str, Any]) -> list[object]:
    measured = [f"{row['seconds']:.2f}", f"{row['megabytes']:.0f}"]
    if "cells" not in row:
        return [f"`{row['name']}`", "", "", *measured, "", "", "", "", "", "", _comparison(row)]
    other = [f"{row['oxidd']['seconds']:.2f}", f"{row['oxidd']['megabytes']:.0f}"]
    phases = " / ".join(f"{seconds:.1f}" for seconds in row["phases"].values())
    work = [f"{row['predecessor_calls']:,}", f"{row['peak_nodes'] / 1000:,.0f}k", f"{row['file_bytes'] / 1000:,.1f}"]
    return [row["name"], f"{row['cells']:,}", row["values"], *measured, *other, phases, *work, _comparison(row)]


def results_table(results: dict[str, Any]) -> str:
    header = [
        "problem",
        "cells",
        "values",
        "CUDD, s",
        "MB",
        "OxiDD, s",
        "MB",
        "phases, s",
        "pre calls",
        "nodes",
        "file, KB",
        "compared with",
    ]
    runs = "Single runs" if results["repeats"] == 1 else f"Medians of {results['repeats']} runs"
    method = f"{runs} on {results['machine']}.\n\n"
    return method + markdown(header, map(_line, results["rows"]))
