"""Optimally resilient controllers for nonlinear plants.

The names in `__all__` are the public interface. Each is imported on first use, so that the command line
starts quickly and a controller can be queried without CUDD.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "analysis.failure_rate": ["failure_rate"],
    "analysis.explanation": ["explain"],
    "analysis.plot_map": ["plot_map"],
    "analysis.plot_run": ["plot_run"],
    "analysis.simulation": ["simulate"],
    "analysis.sweeping": ["sweep"],
    "controller.controller": ["Controller"],
    "controller.exporting": ["export"],
    "errors": ["ControllerFileError", "OutsideDomainError", "RescotError", "ResourceLimitError", "SpecError"],
    "problem.game": ["FiniteGame", "GameState", "Move"],
    "problem.grid": ["Axis", "Values"],
    "problem.hoa": ["load_automaton"],
    "problem.model": ["Disturbance", "Problem"],
    "problem.objective": ["Objective", "Parity"],
    "problem.regions": ["Box", "Ellipsoid", "Polytope"],
    "problem.spec": ["load_problem"],
    "resilience": ["OMEGA", "OMEGA_PLUS_ONE"],
    "result": ["Result"],
    "synthesis": ["synthesize"],
    "verification.verdict": ["verify"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from .analysis.explanation import explain as explain
    from .analysis.failure_rate import failure_rate as failure_rate
    from .analysis.plot_map import plot_map as plot_map
    from .analysis.plot_run import plot_run as plot_run
    from .analysis.simulation import simulate as simulate
    from .analysis.sweeping import sweep as sweep
    from .controller.controller import Controller as Controller
    from .controller.exporting import export as export
    from .errors import ControllerFileError as ControllerFileError
    from .errors import OutsideDomainError as OutsideDomainError
    from .errors import RescotError as RescotError
    from .errors import ResourceLimitError as ResourceLimitError
    from .errors import SpecError as SpecError
    from .problem.game import FiniteGame as FiniteGame
    from .problem.game import GameState as GameState
    from .problem.game import Move as Move
    from .problem.grid import Axis as Axis
    from .problem.grid import Values as Values
    from .problem.hoa import load_automaton as load_automaton
    from .problem.model import Disturbance as Disturbance
    from .problem.model import Problem as Problem
    from .problem.objective import Objective as Objective
    from .problem.objective import Parity as Parity
    from .problem.regions import Box as Box
    from .problem.regions import Ellipsoid as Ellipsoid
    from .problem.regions import Polytope as Polytope
    from .problem.spec import load_problem as load_problem
    from .resilience import OMEGA as OMEGA
    from .resilience import OMEGA_PLUS_ONE as OMEGA_PLUS_ONE
    from .result import Result as Result
    from .synthesis import synthesize as synthesize
    from .verification.verdict import verify as verify
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'rescot_bdd' has no attribute {name!r}")
        return getattr(import_module(f".{_HOME_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
