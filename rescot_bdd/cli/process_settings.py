"""Process-wide settings for a synthesis. The library leaves these to the program that uses it."""

import ctypes
import mmap
import sys
from contextlib import suppress

from ..host.ram import address_space_limit

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4
_HEAP_BYTES = 2**30


def import_dd_quickly() -> None:
    """dd spends 0.15 s on importing networkx, which it needs only for drawing."""
    if "networkx" not in sys.modules:
        sys.modules["networkx"] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                from ..engines import cudd  # noqa: F401
        finally:
            del sys.modules["networkx"]


def use_huge_pages() -> None:
    """CUDD's tables are read at random, and huge pages spare it many misses in address translation.

    This marks a stretch of glibc's heap for them. Pages that are never touched cost nothing.
    """
    if sys.platform != "linux":
        return
    libc = ctypes.CDLL(None)
    if address_space_limit() is not None or not hasattr(libc, "gnu_get_libc_version"):
        return
    libc.malloc.restype = ctypes.c_void_p
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
    if start := libc.malloc(ctypes.c_size_t(_HEAP_BYTES)):
        libc.madvise(ctypes.c_void_p(start - start % mmap.PAGESIZE), ctypes.c_size_t(_HEAP_BYTES), mmap.MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(start))
