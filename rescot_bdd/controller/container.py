"""The envelope of controller and checkpoint files: versioned, checksummed, and only JSON and integers inside."""

import hashlib
import json
import lzma
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import ControllerFileError, SpecError
from ..host.files import PathLike, atomic_write

_DIGEST = hashlib.sha256().digest_size
_MAX_UNPACKED = 2**32
_QUICK_ABOVE = 2**22
_SPEC_SAMPLE = 2**16


def _is_spec(start: bytes) -> bool:
    # Without its zero bytes, ASCII in UTF-16 or UTF-32 is plain ASCII.
    return bool(re.search(rb"\b(states|inputs|objective|game)[\"']? *:", start.replace(b"\0", b"")))


@dataclass(frozen=True)
class Container:
    magic: bytes
    version: int
    kind: str
    remedy: str

    def write(self, path: PathLike, header: Any, arrays: Sequence[Array], version: int | None = None) -> int:
        """Store `header` and flat arrays of integers in [0, 2^32). Returns the size of the file."""
        widths = [max(1, (int(array.max(initial=0)).bit_length() + 7) // 8) for array in arrays]
        sizes = [[array.size, width] for array, width in zip(arrays, widths, strict=True)]
        text = json.dumps({"header": header, "arrays": sizes}, separators=(",", ":")).encode()
        parts = [struct.pack("<I", len(text)), text]
        for array, width in zip(arrays, widths, strict=True):
            parts.append(array.astype("<u4").reshape(-1, 1).view(np.uint8)[:, :width].tobytes())
        body = b"".join(parts)
        packed = lzma.compress(body, preset=1 if len(body) > _QUICK_ABOVE else 5)
        data = self.magic + struct.pack("<I", version or self.version) + packed
        with atomic_write(path) as stream:
            stream.write(data + hashlib.sha256(data).digest())
        return len(data) + _DIGEST

    def _fault(self, path: PathLike, cause: str, remedy: str = "") -> ControllerFileError:
        return ControllerFileError(f"{path}: {cause}. {remedy or self.remedy}")

    def _body(self, path: PathLike) -> bytes:
        try:
            with open(path, "rb") as stream:
                data = stream.read(len(self.magic))
                data += stream.read() if data == self.magic else stream.read(_SPEC_SAMPLE)
        except OSError as error:
            raise self._fault(path, f"cannot read the file: {error.strerror}", "Check the path.") from None
        start = len(self.magic) + 4
        if not self.magic.startswith(data[: len(self.magic)]):
            if self.kind == "controller" and _is_spec(data):
                remedy = "Run `rescot-bdd synth` on it, and give the .rescot file that it writes."
                raise self._fault(path, "this is a spec, not a controller file", remedy)
            raise self._fault(path, f"this is not a {self.kind} file")
        version = int.from_bytes(data[len(self.magic) : start], "little")
        if version > self.version:
            cause = f"the file has format version {version}, newer than this release's {self.version}"
            raise self._fault(path, cause, "Upgrade rescot-bdd.")
        if len(data) < start + _DIGEST or hashlib.sha256(data[:-_DIGEST]).digest() != data[-_DIGEST:]:
            raise self._fault(path, f"the {self.kind} file is truncated or altered: its checksum fails")
        return data[start:-_DIGEST]

    @contextmanager
    def read(self, path: PathLike) -> Iterator[tuple[Any, list[Array]]]:
        """The header and the arrays. Any failure to make sense of them within the block means a damaged file."""
        packed = self._body(path)
        try:
            body = lzma.LZMADecompressor(memlimit=2**28).decompress(packed, _MAX_UNPACKED)
            position = 4 + struct.unpack_from("<I", body)[0]
            content, arrays = json.loads(body[4:position]), []
            for size, width in content["arrays"]:
                if size < 0 or width not in (1, 2, 3, 4):
                    raise ValueError("an array has an impossible size")
                stored = np.frombuffer(body, np.uint8, size * width, position).reshape(size, width)
                arrays.append(np.pad(stored, [(0, 0), (0, 4 - width)]).view("<u4").ravel())
                position += size * width
            yield content["header"], arrays
        except (
            lzma.LZMAError, struct.error, ValueError, TypeError, LookupError, AttributeError, ArithmeticError,
            RecursionError, StopIteration,
        ) as error:  # fmt: skip
            detail = error if isinstance(error, SpecError) or type(error) is ValueError else "it cannot be decoded"
            raise self._fault(path, f"the {self.kind} file is damaged: {str(detail).rstrip('.')}") from None
