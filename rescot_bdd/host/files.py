"""Writing files so that a failure never costs the older one."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..common.errors import RescotError, ResourceLimitError
from .scratch import scratch_path

PathLike = str | os.PathLike[str]


def _failure(path: PathLike, error: OSError) -> RescotError:
    cause = f"{path}: cannot write: {error.strerror or error}"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return ResourceLimitError(f"{cause}. Free some space or write elsewhere; any older file is unchanged.")
    return RescotError(f"{cause}. Choose a file in a folder that exists and is writable.")


def _is_device(path: PathLike) -> bool:
    """Devices and pipes are written in place: renaming over /dev/null would replace it."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _scratch_beside(target: Path) -> AbstractContextManager[str]:
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return scratch_path(target.parent, target.name)


def _open_nameless(folder: Path) -> BinaryIO | None:
    """Where Linux offers it, a file that not even SIGKILL can leave behind."""
    if hasattr(os, "O_TMPFILE"):
        with suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    return None


def _give_name(stream: BinaryIO, path: str) -> None:
    try:
        # Python follows the link only if it is given a descriptor, which an absolute path then ignores.
        os.link(f"/proc/self/fd/{stream.fileno()}", path, src_dir_fd=stream.fileno())
    except OSError:
        stream.seek(0)
        with open(path, "xb") as copy:
            shutil.copyfileobj(stream, copy)
            _sync(copy)


def _sync(stream: BinaryIO) -> None:
    stream.flush()
    os.fsync(stream.fileno())


def require_writable(path: PathLike) -> None:
    """Fail now if `path` could not be written later."""
    try:
        if not _is_device(path):
            with _scratch_beside(Path(os.path.realpath(path))) as scratch:
                Path(scratch).touch(exist_ok=False)
    except OSError as error:
        raise _failure(path, error) from None


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` only once they are all on disk."""
    try:
        if _is_device(path):
            with open(path, "wb") as device:
                yield device
            return
        target = Path(os.path.realpath(path))
        with _scratch_beside(target) as scratch:
            nameless = _open_nameless(target.parent)
            with nameless or open(scratch, "xb") as stream:
                yield stream
                _sync(stream)
                if nameless:
                    _give_name(stream, scratch)
            if target.exists():
                os.chmod(scratch, target.stat().st_mode)
            os.replace(scratch, target)
    except OSError as error:
        raise _failure(path, error) from None
