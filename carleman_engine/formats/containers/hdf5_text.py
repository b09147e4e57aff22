"""Read a short text attribute of HDF5.

The library trusts text of variable length: it reserves as many bytes as the attribute states, and
hangs on a damaged heap. So both are checked in the file's bytes first.
"""

import re
import struct
from typing import Any

import numpy as np

from carleman_engine.formats.containers.budget import Damage

_HEAP = re.compile(rb"GCOL\x01")
_HEADER = 16
"""Of a heap, and of each object in it. Its last eight bytes are a size."""
_MOST_OBJECTS = 200_000
_VARIABLE_LENGTH, _POINTER_BYTES = 9, 16
_LONGEST = 2**16


def read_text(attributes: Any, key: str, data: bytes) -> str:
    """Of an attribute with a single value, in the file `data`. Empty if it is not text."""
    from h5py import check_string_dtype

    kind = attributes.get_id(key).dtype
    if not check_string_dtype(kind):
        return ""
    if kind.hasobject:
        _require_short(key, data)
        _require_sound_heaps(data)
    text = np.ravel(attributes[key])[0]
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def _require_short(key: str, data: bytes) -> None:
    """An attribute is a version, three sizes, then its name, type, shape and value."""
    lengths: list[int] = []
    pattern = rb"(?=(?:[\x01\x02].{7}|\x03.{8})(%b)\0)" % re.escape(key.encode())
    for found in re.finditer(pattern, data, re.DOTALL):
        version, *sizes = struct.unpack_from("<Bx3H", data, found.start())
        padded = [size + -size % 8 * (version == 1) for size in sizes]
        if sizes[0] != len(key) + 1:
            continue
        kind, width = struct.unpack_from("<B3xI", data, found.start(1) + padded[0])
        if kind % 16 == _VARIABLE_LENGTH:
            (length,) = struct.unpack_from("<I", data, found.start(1) + sum(padded))
            lengths.append(length if width == _POINTER_BYTES else _LONGEST + 1)
    if not lengths or max(lengths) > _LONGEST:
        raise Damage(f"the attribute {key} has a wrong length")


def _require_sound_heaps(data: bytes) -> None:
    """The objects of each heap must follow one another to its end."""
    count = 0
    for heap in _HEAP.finditer(data):
        place, end = heap.start() + _HEADER, heap.start() + _number_and_size(data, heap.start())[1]
        while place + _HEADER <= end:
            number, size = _number_and_size(data, place)
            # Object 0 is the free space, and counts its own header.
            length = _HEADER + size + -size % 8 if number else size
            place, count = place + length, count + 1
            if length < _HEADER or place > end or count > _MOST_OBJECTS:
                raise Damage("a heap of text does not add up")


def _number_and_size(data: bytes, place: int) -> tuple[int, int]:
    return struct.unpack_from("<H6xQ", data, place)
