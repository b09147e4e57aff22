"""Values of arrays and JSON, as bytes that another process can read. There is no pickle in them.

A value is an array, a number, a string, None, a collection of values, or a record of the engine:
a frozen dataclass, a named tuple, or an object whose `arguments` rebuild it.
"""

import dataclasses
import io
import json
import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

_PACKAGE = __name__.partition(".")[0]


def to_bytes(value: object) -> bytes:
    """An .npz file. Raises TypeError if `value` holds anything else, such as a function."""
    arrays: list[Any] = []
    outline = json.dumps(_outline(value, arrays), allow_nan=False).encode()
    np.savez(file := io.BytesIO(), *arrays, outline=np.frombuffer(outline, np.uint8))
    return file.getvalue()


def from_bytes(content: bytes) -> Any:
    """The value that `to_bytes` was given."""
    with np.load(io.BytesIO(content)) as arrays:
        return _rebuilt(json.loads(arrays["outline"].tobytes()), arrays)


def _outline(value: Any, arrays: list[Any]) -> Any:
    """JSON in which a list is a kind and its parts. Arrays are appended to `arrays`."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return ["float", str(value)]
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(value)
        return ["array", f"arr_{len(arrays) - 1}"]
    kind, parts = type(value).__name__, value
    if isinstance(value, Mapping):
        kind, parts = "dict", value.items()
    elif isinstance(value, sparse.csr_array):
        kind, parts = "sparse", [(value.data, value.indices, value.indptr), value.shape]
    elif type(value) not in (list, tuple):
        kind = f"{type(value).__module__}:{kind}"
        _record_class(kind)
        if dataclasses.is_dataclass(value):
            parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
        elif not isinstance(value, tuple):
            parts = value.arguments
    return [kind, *(_outline(part, arrays) for part in parts)]


def _rebuilt(outline: Any, arrays: Mapping[str, Any]) -> Any:
    if not isinstance(outline, list):
        return outline
    kind, *parts = (_rebuilt(part, arrays) for part in outline)
    if collection := {"list": list, "tuple": tuple, "dict": dict}.get(kind):
        return collection(parts)
    plain: dict[str, Any] = {"float": float, "array": arrays.get, "sparse": sparse.csr_array}
    return (plain.get(kind) or _record_class(kind))(*parts)


def _record_class(kind: str) -> Any:
    module, _, name = kind.partition(":")
    found: Any = getattr(import_module(module), name) if module.startswith(f"{_PACKAGE}.") else None
    is_frozen = getattr(getattr(found, "__dataclass_params__", None), "frozen", False)
    is_record = is_frozen or hasattr(found, "_fields") or hasattr(found, "arguments")
    if not (is_record and found.__module__ == module):
        raise TypeError(f"{kind} is not a value of arrays and JSON.")
    return found
