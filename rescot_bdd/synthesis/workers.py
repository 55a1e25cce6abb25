"""Computing the chunks of a table on several cores."""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import IO, NoReturn, TypeVar

from ..host.cores import usable_cores
from ..host.orphans import end_with_parent

T = TypeVar("T")
_MIN_CHUNKS = 4
_MAX_WORKERS = 8
_WORTH_SPAWNING = 1.0  # seconds of work; a new interpreter takes a quarter of that to start
# Not multiprocessing, which would run the user's script again unless it has a `__main__` guard.
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"


def _deliver(function: Callable[[int], T], items: Sequence[int], pipe: IO[bytes], parent: int) -> NoReturn:
    try:
        end_with_parent(parent)
        for item in items:
            pickle.dump(function(item), pipe)
            pipe.flush()
    finally:
        os._exit(0)


def serve(parent: int) -> NoReturn:
    """A spawned worker starts here."""
    function, items = pickle.load(sys.stdin.buffer)
    _deliver(function, items, sys.stdout.buffer, parent)


def _stop_fork(process: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # The host program may reap children itself.
        os.kill(process, 9)
        os.waitpid(process, 0)


def _forked(function: Callable[[int], T], shares: Sequence[Sequence[int]], cleanup: ExitStack) -> list[IO[bytes]]:
    import fcntl

    parent, streams = os.getpid(), list[IO[bytes]]()
    for share in shares:
        reading, writing = os.pipe()
        streams.append(cleanup.enter_context(open(reading, "rb")))  # noqa: SIM115
        # Python warns of the threads of a BDD library, which a worker never calls.
        with open(writing, "wb") as pipe, suppress(OSError), warnings.catch_warnings(action="ignore"):
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 2**20)
            if (process := os.fork()) == 0:
                for stream in streams:  # Else a sibling would keep a pipe open after the parent is killed.
                    os.close(stream.fileno())
                _deliver(function, share, pipe, parent)
            cleanup.callback(_stop_fork, process)
    return streams


def _spawned(function: Callable[[int], T], shares: Sequence[Sequence[int]], cleanup: ExitStack) -> list[IO[bytes]]:
    command, workers = [sys.executable, "-c", _START, str(os.getpid()), *sys.path], []
    environment = {"OPENBLAS_NUM_THREADS": "1"} | os.environ
    for _ in shares:
        pipe = subprocess.PIPE
        worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment)
        workers.append(cleanup.enter_context(worker))
        cleanup.callback(worker.terminate)
    for worker, share in zip(workers, shares, strict=True):
        assert worker.stdin is not None
        with suppress(OSError), worker.stdin:
            pickle.dump((function, share), worker.stdin)
    return [worker.stdout for worker in workers if worker.stdout is not None]


def parallel_map(function: Callable[[int], T], items: Iterable[int]) -> Iterator[T]:
    """Like `map`. Workers are forked where that is safe, as they then start at once, and spawned elsewhere.

    Whatever a worker fails to deliver is computed here, which also raises its error in the caller.
    """
    items, count = list(items), min(usable_cores(), _MAX_WORKERS)
    can_fork = sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1
    if not can_fork and len(items) >= _MIN_CHUNKS:
        # The first call also fills caches, so the second tells whether the rest is worth it.
        yield function(items.pop(0))
        start = time.perf_counter()
        yield function(items.pop(0))
        if (time.perf_counter() - start) * len(items) < _WORTH_SPAWNING:
            count = 1
    if count < 2 or len(items) < _MIN_CHUNKS:
        yield from map(function, items)
        return
    with ExitStack() as cleanup:
        try:
            streams = (_forked if can_fork else _spawned)(function, [items[k::count] for k in range(count)], cleanup)
        except OSError:
            yield from map(function, items)
            return
        for number, item in enumerate(items):
            try:
                result = pickle.load(streams[number % count])
            except (EOFError, pickle.UnpicklingError):
                result = None
            yield function(item) if result is None else result
