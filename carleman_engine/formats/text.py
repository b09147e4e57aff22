"""A file's bytes as text: its start to recognise it by, and all of it to read."""

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.encoding import decode

SAVE_AS = "Save it as CSV, .xlsx, .npz, .mat or WAV."

_HEAD_BYTES = 2**20
"""A field solver may put hundreds of kilobytes of comments above its numbers."""
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xfe\xff"


def ascii_head(data: bytes) -> str:
    """In every encoding that is read, ASCII is the same but for zeros between its bytes."""
    head = data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS)
    if b"\r" in head:
        head = head.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return head.replace("\xa0".encode(), b" ").decode("latin-1")


def text_of(data: bytes) -> str:
    text = decode(data).rstrip("\0\x1a")
    if "\0" in text:
        raise fault(f"The file is binary, in a format that is not known. {SAVE_AS}")
    return text
