"""Users' text files, in whichever encoding and with whichever line ends they were saved."""

import codecs
from pathlib import Path

from groundswell import limits
from groundswell.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    try:
        size = path.stat().st_size
        limits.require_within(path, size, limits.TEXT_BYTES, "bytes", "Split it.")
        return decode(path.read_bytes())
    except OSError as error:
        raise InputError(
            path, f"cannot be read ({error.strerror})", "Check the path and its permissions."
        ) from None


def decode(data: bytes) -> str:
    """Text with plain newlines and no byte-order mark.

    What is not Unicode is read as Windows-1252: numbers and keys are ASCII in every code page.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
