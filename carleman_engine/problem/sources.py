"""Bytes from a path, and text from bytes, for problems and measurements alike."""

import codecs
import os
from pathlib import Path

from carleman_engine.errors import InputError

Source = str | os.PathLike[str] | bytes | bytearray | memoryview

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(source: Source, pointer: str) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError.at(
            pointer, f"Give a path, the bytes of a file or a mapping, not {type(source).__name__}."
        )
    try:
        return Path(source).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "no file can have this name"
        raise InputError.at(
            pointer, f"Cannot read {str(source)[:300]!r}: {reason}. Check the path."
        ) from None


def unicode_text(data: bytes, pointer: str) -> str | None:
    """The text of a file in UTF-8, UTF-16 or UTF-32. None if it is in a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data[:4096])
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return None
        raise InputError.at(
            pointer,
            f"The file starts as {error.encoding.upper()}, but byte {error.start} is not valid in "
            "it. It may be cut short or damaged. Save it again as UTF-8.",
        ) from None


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and punctuation in UTF-16 have a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) <= len(start) // 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
