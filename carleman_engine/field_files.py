"""A field from a file, as the samples that a problem document would hold."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from carleman_engine.errors import Fault, InputError
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.reader import read_measurement
from carleman_engine.formats.rows import whole_record
from carleman_engine.formats.tables.body import read_body
from carleman_engine.formats.tables.dialect import find_dialect
from carleman_engine.formats.tables.encoding import decode, split_lines
from carleman_engine.formats.tables.layout import find_layout
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.gaps import filled_with_nearest
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import read_bytes
from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.problem.wording import as_words
from carleman_engine.saved import read_result

EXTENSIONS = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".json")


def read_field(path: Path, key: str, axes: str, pointer: str) -> Any:
    """`key` is the field's name, and `axes` the letters of its coordinates, such as "xy" or "t".

    The file is a saved result, a field in JSON, a .npy array or a table. A field of t may be
    in any format of a measurement. Raises InputError.
    """
    content = read_bytes(path, pointer)
    try:
        return _field(content, path.suffix.lower() == ".json", key, axes)
    except InputError as error:
        faults = (Fault(pointer, f"{path}: {fault.detail}") for fault in error.faults)
        raise InputError(*faults) from None


def _field(content: bytes, is_json: bool, key: str, axes: str) -> Any:
    if axes == "t" and not is_json:
        return _of_record(content)
    if content.startswith((b"PK", b"MATLAB")):
        return _of_result(content, key)
    if content.startswith(b"\x93NUMPY"):
        try:
            array = np.load(io.BytesIO(content), allow_pickle=False).astype(float, casting="safe")
        except (ValueError, EOFError, TypeError):
            raise InputError.at("", "It holds no array of real numbers.") from None
        return _of_array(array, axes)
    if is_json:
        document = parse_json(content, "", DEFAULT_LIMITS)
        is_result = isinstance(document, dict) and "stop_reason" in document
        return _of_result(document, key) if is_result else document
    return _of_table(split_lines(decode(content)), key, axes)


def _of_record(content: bytes) -> dict[str, Any]:
    """A signal is read as a measurement is, so its clock may be in a header or in a named unit."""
    record = read_measurement(content)
    if not isinstance(record, Measurement) or record.flux.shape[1] != 1:
        raise InputError.at("", "Give a record of one signal over time, with no other channel.")
    t, values = whole_record(record)
    return {"t": t.tolist(), "values": values[:, 0].tolist()}


def _of_result(source: bytes | dict[str, Any], key: str) -> dict[str, Any]:
    result = read_result(source)
    for name in result.bands:
        if name == key:
            return replace(result, unknown=name).as_field()
    if key in SYMBOLS and key != result.unknown:
        raise InputError.at(
            "", f"It is a result for the {as_words(result.unknown)}, not the {as_words(key)}."
        )
    return result.as_field()


def _of_table(lines: list[str], key: str, axes: str) -> dict[str, Any]:
    dialect = find_dialect(lines, None)
    layout = find_layout(lines, dialect)
    body = read_body(lines, dialect, layout)
    names = [name.text.lower() for name in layout.header.names]
    table = body.values[:, _columns_to_use(body.values, names, key, axes)]
    # A result has no value outside a curved body.
    is_result = _unknown_of(names, axes) is not None and not np.isnan(table[:, -1]).all()
    lacking = np.isnan(table[:, :-1] if is_result else table).any(axis=1)
    if lacking.any():
        line = body.lines[lacking.argmax()]
        raise InputError.at("", f"Line {line} lacks a number. Fill it in, or delete the line.")
    field = _of_array(table, axes)
    if is_result:
        field |= {"values": filled_with_nearest(np.array(field["values"])).tolist(), "noise": 0}
    return field


def _unknown_of(names: list[str], axes: str) -> str | None:
    """What the table recovers, if it is a result saved as .csv."""
    unknown = "".join(names[len(axes) : len(axes) + 1])
    return unknown if "resolved" in names and unknown in SYMBOLS else None


def _columns_to_use(table: Array, names: list[str], key: str, axes: str) -> list[int]:
    """The coordinates come first, wherever the header puts them."""
    filled: list[int] = np.flatnonzero(~np.isnan(table).all(axis=0)).tolist()
    bare = [re.split(r"[\s(\[/]", name)[0] for name in names]  # "x (m)" is x
    if not set(axes) <= set(bare):
        return filled
    coordinates = [bare.index(axis) for axis in axes]
    values = [column for column in filled if column not in coordinates]
    if unknown := _unknown_of(names, axes):
        if key in SYMBOLS and key != unknown:
            raise InputError.at("", f"It is a result for the {unknown}, not the {key}.")
        values = [len(axes)]
    if len(values) != 1:
        raise InputError.at(
            "", f"Beside {', '.join(axes)} it has {len(values)} columns of numbers. Give one."
        )
    return coordinates + values


def _of_array(array: Array, axes: str) -> dict[str, Any]:
    """Rows of coordinates and a value, or else the values alone on an even grid."""
    if array.ndim == 2 and array.shape[1] == len(axes) + 1:
        return _of_rows(array, axes)
    array = array.squeeze()
    if array.ndim != len(axes):
        raise InputError.at(
            "",
            f"It holds numbers in the shape {array.shape}. Give the columns "
            f"{', '.join(axes)} and the value, or only the values, evenly across the domain.",
        )
    return {"values": array.tolist()}


def _of_rows(rows: Array, axes: str) -> dict[str, Any]:
    found = [np.unique(column, return_inverse=True) for column in rows.T[:-1]]
    nodes, places = zip(*found, strict=True)
    shape = tuple(map(len, nodes))
    if np.prod(shape, dtype=float) != len(rows) or len(np.unique(rows[:, :-1], axis=0)) < len(rows):
        raise InputError.at(
            "",
            f"Its columns should be {', '.join(axes)} and the value, with one row for each point "
            "of a grid. Some points are missing, or come twice.",
        )
    values = np.empty(shape)
    values[places] = rows[:, -1]
    coordinates = {name: along.tolist() for name, along in zip(axes, nodes, strict=True)}
    return coordinates | {"values": values.tolist()}
