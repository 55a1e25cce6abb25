"""Writing files so that a failure never costs the older one."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import RescotError, ResourceLimitError

PathLike = str | os.PathLike[str]


def _failure(path: PathLike, error: OSError) -> RescotError:
    cause = f"{path}: cannot write: {error.strerror or error}"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return ResourceLimitError(f"{cause}. Free some space or write elsewhere; any older file is unchanged.")
    return RescotError(f"{cause}. Choose a file in a folder that exists and is writable.")


def _is_device(path: PathLike) -> bool:
    """Devices and pipes are written in place: renaming over /dev/null would replace it."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _scratch_beside(target: Path) -> Path:
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")


def require_writable(path: PathLike) -> None:
    """Fail now if `path` could not be written later."""
    try:
        if not _is_device(path):
            scratch = _scratch_beside(Path(os.path.realpath(path)))
            scratch.touch(exist_ok=False)
            scratch.unlink()
    except OSError as error:
        raise _failure(path, error) from None


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` only once they are all on disk."""
    try:
        if _is_device(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        scratch = _scratch_beside(target)
        try:
            with open(scratch, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            os.replace(scratch, target)
        finally:
            with suppress(OSError):
                scratch.unlink()
    except OSError as error:
        raise _failure(path, error) from None
