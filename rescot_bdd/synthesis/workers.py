"""Computing the chunks of a table on several cores."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

from ..host.cores import usable_cores
from ..host.orphans import end_with_parent

_MIN_CHUNKS = 4
_MAX_WORKERS = 8


def _work(
    function: Callable[[Any], Any], items: Sequence[Any], pipe: int, inherited: list[int], parent: int
) -> NoReturn:
    try:
        end_with_parent(parent)
        for descriptor in inherited:  # Else a sibling would keep a pipe open after the parent is killed.
            os.close(descriptor)
        with open(pipe, "wb") as stream:
            for item in items:
                pickle.dump(function(item), stream)
                stream.flush()
    finally:
        os._exit(0)


def _stop(process: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # The host program may reap children itself.
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)


def forked_map(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Like `map`. Forked workers start at once, need nothing pickled in, and wait while their pipe is full.

    Whatever a worker fails to deliver is computed here, which also raises its error in the caller.
    """
    items = list(items)
    can_fork = sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1
    count = min(usable_cores(), _MAX_WORKERS) if can_fork else 1
    if count < 2 or len(items) < _MIN_CHUNKS:
        yield from map(function, items)
        return
    import fcntl

    parent = os.getpid()
    with ExitStack() as cleanup:
        streams: list[Any] = []
        for worker in range(count):
            reading, writing = os.pipe()
            streams.append(cleanup.enter_context(open(reading, "rb")))
            try:
                fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 2**20)
                if (process := os.fork()) == 0:
                    _work(function, items[worker::count], writing, [stream.fileno() for stream in streams], parent)
                cleanup.callback(_stop, process)
            except OSError:
                pass
            finally:
                os.close(writing)
        for number, item in enumerate(items):
            try:
                result = pickle.load(streams[number % count])
            except (EOFError, pickle.UnpicklingError):
                result = None
            yield function(item) if result is None else result
