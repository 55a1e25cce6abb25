"""The one place where an input file's bytes become text."""

import codecs
import re
import unicodedata

from ..common.errors import SpecError
from .files import PathLike

MAX_BYTES = 16 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
UNDECODABLE = "\ufffd"
_CONTROLLER_MAGIC = b"\x89RESCOT\n"


def exact_encoding(data: bytes) -> str:
    """Decoding by it keeps a byte order mark, so that the text encodes to the same bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # As YAML 1.2 prescribes: with no mark, the zero bytes of a first ASCII character tell.
    patterns = [(rb"\0\0\0", "utf-32-be"), (rb".\0\0\0", "utf-32-le"), (rb"\0", "utf-16-be"), (rb".\0", "utf-16-le")]
    return next((name for pattern, name in patterns if re.match(pattern, data, re.DOTALL)), "utf-8")


def read_text(path: PathLike) -> str:
    """Bytes of an unknown code page become UNDECODABLE, which does no harm in a comment."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = f"cannot read the file: {getattr(error, 'strerror', None) or error}"
        raise SpecError(cause, "Check the path.", file=str(path)) from None
    if len(data) > MAX_BYTES:
        raise SpecError("the file is larger than 16 MiB", "Check that it is the right file.", file=str(path))
    if data.startswith(_CONTROLLER_MAGIC):
        raise SpecError("this is a controller file, not text", "Give the spec that it was made from.", file=str(path))
    return decoded(data)


def decoded(data: bytes) -> str:
    text = unicodedata.normalize("NFC", data.decode(exact_encoding(data), errors="replace").removeprefix("\ufeff"))
    # What a wrong conversion leaves behind is as harmless in a comment, though YAML would refuse it.
    text = re.sub("[\x0c\x7f-\x9f\u2028\u2029]", UNDECODABLE, text)
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")
