"""Progress, timing and the memory limit of one synthesis."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..host.memory import memory_limit_error, resident_bytes


class Progress(NamedTuple):
    phase: str
    level: int  # 0 outside the resilience loop
    iteration: int  # table chunks or predecessor calls in this phase


class Monitor:
    def __init__(self, listener: Callable[[Progress], None] | None, max_memory: int | None) -> None:
        self.listener, self.max_memory = listener, max_memory
        self.seconds: dict[str, float] = {}
        self.predecessor_calls = 0
        self._now = Progress("", 0, 0)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        self._report(Progress(name, 0, 0))
        yield
        self.seconds[name] = time.perf_counter() - start

    def level(self, number: int) -> None:
        self._report(self._now._replace(level=number))

    def chunk(self) -> None:
        self._report(self._now._replace(iteration=self._now.iteration + 1))

    def predecessor(self) -> None:
        self.predecessor_calls += 1
        self.chunk()

    def _report(self, progress: Progress) -> None:
        self._now = progress
        if self.max_memory is not None and resident_bytes() > self.max_memory:
            raise memory_limit_error(self.max_memory)
        if self.listener is not None:
            self.listener(progress)
