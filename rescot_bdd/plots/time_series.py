"""States, inputs and resilience of one run over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Array
from ..common.omega import OMEGA, OMEGA_PLUS_ONE
from ..simulation.single_run import Trajectory
from .figures import LINE, SPIKE, new_figure, plant_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def resilience_scale(ax: "Axes", values: Sequence[int] | Array) -> Array:
    """Heights for `values`, with omega and omega+1 set above the finite ones, and ticks to match."""
    from matplotlib.ticker import MaxNLocator

    values = np.asarray(values)
    top = max(int(values[values < OMEGA].max(initial=0)), 1)
    ticks = {int(t): str(int(t)) for t in MaxNLocator(4, integer=True).tick_values(0, top) if 0 <= t <= top}
    heights = values.astype(float)
    for value, height, label in ((OMEGA, 1.25 * top, "ω"), (OMEGA_PLUS_ONE, 1.5 * top, "ω+1")):
        if np.any(values == value):
            heights[values == value], ticks[height] = height, label  # type: ignore[index]
    ax.set_yticks(list(ticks), list(ticks.values()))
    return heights


def plot_run(run: Trajectory) -> "Figure":
    """One panel for each state and input, and one for resilience. Periods with a spike are shaded."""
    from matplotlib.ticker import MaxNLocator

    problem, times = plant_of(run.problem), run.times
    names = [*problem.states, *problem.inputs, "resilience"]
    if problem.memory_size > 1:
        names.append("memory")
    figure = new_figure(7.5, 0.9 + 1.15 * len(names))
    panels = figure.subplots(len(names), sharex=True)
    for panel, column in zip(panels, run.states.T, strict=False):
        panel.plot(times, column, color=LINE, marker=".", markersize=2)
    held = [np.append(column, column[-1:] if len(column) else np.nan) for column in run.inputs.T]
    held += [resilience_scale(panels[len(problem.states) + len(held)], run.resilience), run.memory]
    for panel, column in zip(panels[len(problem.states) :], held, strict=False):
        panel.step(times, column, where="post", color="black", linewidth=1)
    for panel, name in zip(panels, names, strict=True):
        panel.set_ylabel(name)
        for step in np.flatnonzero(run.spikes):
            panel.axvspan(times[step], times[step + 1], color=SPIKE, alpha=0.4, linewidth=0)
    if problem.memory_size > 1:
        panels[-1].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    panels[-1].set_xlabel("time" if problem.sampling_time else "step")
    panels[0].set_title(f"{run.spikes.sum()} spike(s), shaded; stopped because {run.reason}", fontsize=10)
    figure.align_ylabels()
    return figure
