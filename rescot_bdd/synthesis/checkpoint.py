"""A folder that keeps each finished resilience level, so that a killed run can resume."""

import hashlib
import itertools
import json
from pathlib import Path

import numpy as np

from ..common.errors import ControllerFileError, RescotError
from ..common.version import __version__
from ..controller.container import Container
from ..engines.interface import BDD, Graph, from_graph
from ..host.files import PathLike, require_writable
from ..problem.model import AnyProblem
from ..readers.document import meaning
from ..symbolic.arena import Arena

_REMEDY = "Use another checkpoint folder, or empty this one."
FORMAT = Container(b"\x89RESCKP\n", 1, "checkpoint", _REMEDY)


class Checkpoint:
    def __init__(self, folder: PathLike, problem: AnyProblem) -> None:
        self.folder = Path(folder)
        document = meaning(problem)
        if document.get("function"):
            raise RescotError(
                "a checkpoint cannot tell one Python function from another. Write the dynamics as expressions."
            )
        self.identity = hashlib.sha256(json.dumps([__version__, document]).encode()).hexdigest()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RescotError(f"{folder}: cannot make the folder: {error.strerror}. Choose another.") from None
        # Level 0 only claims the folder, so that a wrong one is refused before any work.
        if self._path(0).exists():
            with FORMAT.read(self._path(0)) as (header, _):
                self._require_own(header["problem"])
            require_writable(self._path(0))
        else:
            FORMAT.write(self._path(0), {"problem": self.identity}, [])

    def _path(self, level: int) -> Path:
        return self.folder / f"level-{level:05}.ckpt"

    def _require_own(self, identity: str) -> None:
        if identity != self.identity:
            raise ControllerFileError(f"{self.folder}: the checkpoint belongs to another problem or release. {_REMEDY}")

    def _stamp(self, arena: Arena, level: int) -> list[object]:
        return [level, arena.transitions, [list(bit) for bit in arena.encoding.order]]

    def layout_name(self) -> str | None:
        """The layout of the finished levels, if there are any."""
        if not self._path(1).exists():
            return None
        with FORMAT.read(self._path(1)) as (header, _):
            return str(header.get("layout"))

    def load(self, arena: Arena) -> list[BDD]:
        regions = []
        for level in itertools.takewhile(lambda k: self._path(k).exists(), itertools.count(1)):
            with FORMAT.read(self._path(level)) as (header, arrays):
                self._require_own(header["problem"] if header["stamp"] == self._stamp(arena, level) else "")
                depth, low, high = (array.astype(np.int64) for array in arrays)
                regions.append(from_graph(arena.encoding.engine, Graph(depth, low, high, header["root"])))
        return regions

    def save(self, arena: Arena, level: int, region: BDD, layout_name: str) -> None:
        graph = arena.encoding.engine.graph(region)
        header = {
            "problem": self.identity,
            "stamp": self._stamp(arena, level),
            "root": graph.root,
            "layout": layout_name,
        }
        FORMAT.write(self._path(level), header, graph[:3])
