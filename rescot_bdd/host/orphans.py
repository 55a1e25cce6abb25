"""Keeping a helper process from outliving the process that started it."""

import os
import signal
import sys
import time

_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.2


def end_with_parent(parent: int) -> None:
    """Called in the helper. Linux kills it even inside C code; elsewhere a thread does, once Python runs."""
    if os.name != "posix":  # Windows keeps reporting a dead parent's id.
        return
    if not _ask_kernel():
        import threading

        threading.Thread(target=_watch, args=(parent,), daemon=True).start()
    elif os.getppid() != parent:
        os._exit(1)


def _ask_kernel() -> bool:
    if sys.platform != "linux":
        return False
    try:
        import ctypes

        return ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0
    except (ImportError, OSError, AttributeError):
        return False


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)
