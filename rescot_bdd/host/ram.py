"""The memory that this process uses, and may use."""

import mmap
import os

from ..common.errors import ResourceLimitError


def memory_limit_error(limit: int | None) -> ResourceLimitError:
    if limit is None:
        return ResourceLimitError("the machine ran out of memory. Use larger steps, or a larger machine.")
    return ResourceLimitError(f"the memory limit of {limit / 2**20:,.0f} MB is reached. Raise it, or use larger steps.")


def resident_bytes() -> int:
    try:
        with open("/proc/self/statm") as statm:
            return int(statm.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        import psutil

        return psutil.Process().memory_info().rss


def physical_bytes() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    except (AttributeError, ValueError, OSError):
        pass
    try:
        with open("/proc/meminfo") as meminfo:
            return 1024 * int(meminfo.readline().split()[1])
    except OSError:
        import psutil

        return psutil.virtual_memory().total


def address_space_limit() -> int | None:
    """What `ulimit -v` or `ulimit -d` allows, if either is set."""
    try:
        import resource
    except ImportError:
        return None
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def address_space_bytes() -> int:
    return min(physical_bytes(), address_space_limit() or 2**62)
