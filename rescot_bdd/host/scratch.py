"""Scratch files and folders, listed so that they can be removed after their owner is killed."""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SUFFIX = ".rescot-tmp"
_in_use: list[str] = []
# A copy of that list in memory which is shared across a fork, for the supervisor to read.
_shared = mmap.mmap(-1, 2**16)


@contextmanager
def scratch_path(folder: str | os.PathLike[str], name: str) -> Iterator[str]:
    """An unused path. Whatever is made there is removed at the end."""
    path = os.path.join(os.path.abspath(folder), f".{name[:50]}.{os.urandom(6).hex()}{_SUFFIX}")
    _in_use.append(path)
    try:
        _publish()
        yield path
    finally:
        _remove(path)
        _in_use.remove(path)
        _publish()


def remove_leftovers() -> None:
    for path in os.fsdecode(_shared[:].partition(b"\0\0")[0]).split("\0"):
        if path.endswith(_SUFFIX):  # A path that was cut short could name a user's folder.
            _remove(path)


def _publish() -> None:
    listing = os.fsencode("\0".join(_in_use) + "\0\0")[: len(_shared)]
    _shared[: len(listing)] = listing


def _remove(path: str) -> None:
    if os.path.isdir(path):
        import shutil

        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            os.unlink(path)
