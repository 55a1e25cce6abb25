"""Resilience and the winning share against a swept parameter."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.omega import OMEGA, from_json
from .figures import LINE, new_figure
from .time_series import resilience_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The parameters, and the summary that `synth --json` prints. A point that failed has none.
Outcome = tuple[Mapping[str, float], Mapping[str, Any] | None]


def plot_sweep(points: Sequence[Outcome]) -> "Figure":
    """Against the first parameter, with one line for each setting of the others."""
    first_setting, _ = points[0]
    first = next(iter(first_setting))
    done = sorted(((setting, summary) for setting, summary in points if summary), key=lambda point: point[0][first])
    has_initial = all(summary["initial"] is not None for _, summary in done)
    figure = new_figure(6.4, 5.5)
    upper, lower = figure.subplots(2, sharex=True)
    values = [from_json(s["initial"]) if has_initial else max(map(from_json, s["resilience"])) for _, s in done]
    lines: dict[str, list[tuple[float, float, int, float]]] = {}
    for (setting, summary), value, height in zip(done, values, resilience_scale(upper, values), strict=True):
        label = ", ".join(f"{name} = {value:g}" for name, value in setting.items() if name != first)
        share = 100 * summary["winning"] / summary["cells"]
        lines.setdefault(label, []).append((setting[first], height, max(value, OMEGA - 1), share))
    for (label, line), marker in zip(lines.items(), itertools.cycle("osv^D")):
        x, heights, kinds, shares = zip(*line, strict=True)
        style = {"marker": marker, "color": LINE if len(lines) == 1 else None}
        # No value lies between a number, omega and omega+1, so no line does.
        breaks = np.flatnonzero(np.diff(kinds)) + 1
        upper.plot(*np.insert(np.array([x, heights], dtype=float), breaks, np.nan, axis=1), label=f" {label}", **style)
        lower.plot(x, shares, **style)
    upper.set(ylabel="resilience of the initial state" if has_initial else "highest resilience")
    lower.set(xlabel=first, ylabel="winning cells (%)", ylim=(-3, 103))
    if len(lines) > 1:
        upper.legend()
    return figure
