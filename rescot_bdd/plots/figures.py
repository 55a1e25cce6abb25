"""What every picture shares."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import RescotError
from ..host.files import PathLike, atomic_write
from ..problem.finite_game import FiniteGame
from ..problem.model import AnyProblem, Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# After Okabe and Ito's palette, which stays distinct under colour blindness. The finite scale is one hue.
LOSING, OMEGA_COLOR, OMEGA_PLUS_ONE_COLOR, SPIKE, LINE = "#f2f2f2", "#F0E442", "#EFB84D", "#D55E00", "#0072B2"
SPIKE_MARK: dict[str, Any] = {
    "linestyle": "none",
    "marker": "X",
    "markersize": 8,
    "color": SPIKE,
    "markeredgecolor": "white",
}
_FORMATS = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> "Figure":
    """Without pyplot, so that no screen is needed and no global state is touched."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plant_of(problem: AnyProblem) -> Problem:
    if isinstance(problem, FiniteGame):
        raise RescotError("a finite game has no axes to draw. `synth --json` lists the resilience of each state.")
    return problem


def require_picture(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise RescotError(f"{path}: unknown picture format. End the name in one of: {', '.join(_FORMATS)}.")


def save_figure(figure: Any, path: PathLike) -> None:
    require_picture(path)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=Path(path).suffix.lower()[1:], dpi=130, bbox_inches="tight")
    with atomic_write(path) as stream:
        stream.write(picture.getvalue())
