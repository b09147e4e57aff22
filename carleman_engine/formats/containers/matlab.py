"""MATLAB's .mat files of versions 4 to 7.

Versions 5 to 7 are read here, because `scipy.io.loadmat` trusts the sizes and type codes in a
file: one damaged byte can end the process. Only numeric arrays and plain structs are needed.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from carleman_engine.formats.arrays.reader import from_variables
from carleman_engine.formats.arrays.variable import Variable, path
from carleman_engine.formats.containers.budget import Budget, Damage
from carleman_engine.formats.faults import fault, too_many
from carleman_engine.formats.recording import Opened
from carleman_engine.problem.spelling import quote

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"},
    **{7: "f4", 9: "f8"},
}
_STRUCT_CLASS, _OBJECT_CLASS, _OPAQUE_CLASS = 2, 3, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MOST_VARIABLES = 10_000

_DEEPEST_STRUCT = 4
_OBJECTS = {
    "table": "table2array(), with the time in the first column",
    "timetable": "t = seconds(T.Time) and flux = T.Variables",
    "duration": "seconds()",
    "datetime": "seconds(t - t(1))",
    "timeseries": "t = ts.Time and flux = ts.Data",
}
"""What turns each into plain arrays."""

_Named = tuple[str, Variable]


def is_mat5(data: bytes) -> bool:
    return data[124:_HEADER_BYTES] in _BYTE_ORDERS


def is_mat4(data: bytes) -> bool:
    """Version 4 has no signature: it starts with a type, a shape, a flag and a name's length."""
    if len(data) < 22:
        return False
    headers = (struct.unpack_from(f"{order}5I", data) for order in "<>")
    return any(
        kind < 1100 and imaginary < 2 and 1 < name <= 64 and data[19 + name : 20 + name] == b"\0"
        for kind, _, _, imaginary, name in headers
    )


def read_mat4(data: bytes, budget: Budget) -> Opened:
    from scipy.io import loadmat, whosmat  # slow to import

    def load(name: str, shape: tuple[int, ...]) -> Any:
        budget.spend(8 * abs(math.prod(shape)))
        return loadmat(io.BytesIO(data), variable_names=[name])[name]

    return from_variables(
        {
            name: Variable(partial(load, name, shape), shape if kind == "double" else None)
            for name, shape, kind in whosmat(io.BytesIO(data))
        }
    )


def read_mat5(data: bytes, budget: Budget) -> Opened:
    file = _File(_BYTE_ORDERS[data[124:_HEADER_BYTES]], budget)
    return from_variables(dict(file.variables(memoryview(data)[_HEADER_BYTES:])))


class _File:
    def __init__(self, byte_order: str, budget: Budget) -> None:
        self.order = byte_order
        self.budget = budget

    def variables(self, content: memoryview) -> Iterator[_Named]:
        elements = _within_limit(self._elements(content))
        sizes = [
            self.budget.spend_on_stream(body) if kind == _COMPRESSED else 0
            for kind, body in elements
        ]
        for (kind, body), size in zip(elements, sizes, strict=True):
            if kind == _COMPRESSED:
                unpacked = zlib.decompress(body, bufsize=max(size, 1))
                kind, body = next(self._elements(memoryview(unpacked)))
            if kind == _MATRIX and body:
                yield from self._matrix(body, field=None)

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position + 8 <= len(content):
            kind, size = struct.unpack_from(f"{self.order}II", content, position)
            if kind >> 16:  # Up to four bytes share their tag's eight.
                yield kind & 0xFFFF, content[position + 4 : position + 8][: kind >> 16]
                position += 8
                continue
            position += 8
            if position + size > len(content):
                raise Damage("a variable runs past the end")
            yield kind, content[position : position + size]
            position += size if kind == _COMPRESSED else size + -size % 8

    def _numbers(self, element: tuple[int, memoryview]) -> Any:
        return np.frombuffer(element[1], dtype=self.order + _NUMBER_TYPES[element[0]])

    def _matrix(self, body: memoryview, field: str | None) -> Iterator[_Named]:
        parts = self._elements(body)
        flags = int(self._numbers(next(parts))[0])
        array_class = flags & 0xFF
        # A table or a string has a name but no shape.
        shape = [] if array_class == _OPAQUE_CLASS else self._numbers(next(parts))[:32].tolist()
        own_name = _text(next(parts)[1])
        name = field or own_name
        is_near = len(path(name)) <= _DEEPEST_STRUCT
        if array_class == _STRUCT_CLASS and is_near and math.prod(shape) == 1:
            width, names = int(self._numbers(next(parts))[0]), next(parts)[1]
            for index, (_, member) in enumerate(_within_limit(parts)):
                if member:
                    key = _text(names[index * width : (index + 1) * width])
                    yield from self._matrix(member, f"{name}.{key}")
        elif array_class in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and name:
            is_numbers = not flags & _LOGICAL_FLAG
            load = partial(self._load, next(parts), shape)
            yield name, Variable(load, tuple(shape) if is_numbers else None)
        elif array_class in _NUMERIC_CLASSES and name:
            yield name, Variable(partial(self._load_complex, next(parts), next(parts), shape))
        elif array_class in (_OPAQUE_CLASS, _OBJECT_CLASS) and name:
            if array_class == _OPAQUE_CLASS:
                next(parts)  # The name of the type system stands before that of the class.
            yield name, matlab_object(name, _text(next(parts)[1]))
        elif name:
            yield name, Variable(partial(refuse_class, name))

    def _load(self, element: tuple[int, memoryview], shape: list[int]) -> Any:
        numbers = self._numbers(element)
        self.budget.spend(8 * numbers.size - numbers.nbytes)
        return numbers.reshape(shape, order="F")

    def _load_complex(
        self, real: tuple[int, memoryview], imaginary: tuple[int, memoryview], shape: list[int]
    ) -> Any:
        return self._load(real, shape) + 1j * self._load(imaginary, shape)


def _within_limit(elements: Iterator[tuple[int, memoryview]]) -> list[tuple[int, memoryview]]:
    found = list(islice(elements, _MOST_VARIABLES + 1))
    if len(found) > _MOST_VARIABLES:
        raise too_many(_MOST_VARIABLES)
    return found


def matlab_object(name: str, class_name: str) -> Variable:
    def refuse() -> None:
        remedy = _OBJECTS.get(class_name, "double()")
        raise fault(
            f"{quote(name)} is a MATLAB object of the class {quote(class_name)}, which only MATLAB "
            f"reads. Save plain arrays: use {remedy}."
        )

    return Variable(refuse, is_object=class_name in _OBJECTS)


def refuse_class(name: str) -> None:
    raise fault(
        f"{quote(name)} is not a full array of real numbers. Save it as such, "
        "with full(), real(), imag(), cell2mat() or table2array()."
    )


def _text(raw: memoryview) -> str:
    return bytes(raw[:64]).partition(b"\0")[0].decode("latin-1")
