"""The memory that this process uses."""

import mmap
import os
import sys

from ..common.errors import RescotError, ResourceLimitError


def memory_limit_error(limit: int | None) -> ResourceLimitError:
    if limit is None:
        return ResourceLimitError("the machine ran out of memory. Use larger steps, or a larger machine.")
    return ResourceLimitError(f"the memory limit of {limit / 2**20:,.0f} MB is reached. Raise it, or use larger steps.")


def resident_bytes() -> int:
    if sys.platform == "linux":
        with open("/proc/self/statm") as statm:
            return int(statm.read().split()[1]) * mmap.PAGESIZE
    try:
        import resource
    except ImportError:
        raise RescotError("this system does not report a process's memory. Leave out the memory limit.") from None
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def physical_bytes() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
