"""The time histories, dataset 58 or 58b, of a Universal File."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.containers.budget import Budget, Damage
from carleman_engine.formats.containers.on_disk import on_disk
from carleman_engine.formats.faults import fault
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import RawColumn, Recording, sample_numbers
from carleman_engine.formats.units import in_seconds, stated_time_unit, time_unit

_START = re.compile(rb"\s*?    -1 *\r?\n {2,5}\d{1,4}(?:[bB].*)? *\r?\n(?s:.{0,400}?)[A-Za-z]")
_PADDED_DELIMITER = re.compile(rb"^    -1 +(?=\r?$)", re.MULTILINE)
_FUNCTION = 58
_FUNCTION_HEADER = re.compile(rb"    -1\r?\n    58(?:.*\n){12}")
_IEEE = 2
_GENERAL, _TIME_RESPONSE = 0, 1
_UNKNOWN_AXIS, _GENERAL_AXIS, _TIME_AXIS = 0, 1, 17
_BYTES_FOR_A_BYTE = 16
"""The library keeps each sample as a Python float, for which a binary file has four bytes."""


def is_uff(data: bytes) -> bool:
    return _START.match(data[:1000]) is not None


def read_uff(data: bytes, budget: Budget) -> Recording:
    import pyuff

    budget.require(_BYTES_FOR_A_BYTE * len(data))
    # The library knows a delimiter only if no blanks follow it, or all of 74.
    data = _FUNCTION_HEADER.sub(_in_utf8, _PADDED_DELIMITER.sub(b"    -1", data))
    with on_disk(data.rstrip() + b"\n") as path:
        if not data.rstrip().endswith(b"    -1"):
            raise Damage("its last dataset has no end")
        file = pyuff.UFF(path)
        places = np.flatnonzero(file.get_set_types() == _FUNCTION).tolist()
        budget.spend_on_columns(len(places), 0)
        functions = (file.read_sets(place) for place in places)
        in_time = list(filter(_is_in_time, functions))
        timed = [_column(function, number) for number, function in enumerate(in_time, 1)]
    if not timed:
        held = "only spectra or other functions" if places else "no dataset 58"
        raise fault(
            f"The Universal File holds {held}. Export time histories as dataset 58, or a response "
            "as a table of frequency (Hz), real and imaginary."
        )
    return Recording.of_signals([column for column, _ in timed], timed[0][1])


def _in_utf8(header: re.Match[bytes]) -> bytes:
    """The library drops the µ of a Windows code page."""
    try:
        return header[0].decode().encode()
    except UnicodeDecodeError:
        return header[0].decode("cp1252", errors="replace").encode()


def _is_in_time(function: dict[str, Any]) -> bool:
    kind, axis = function["func_type"], function["abscissa_spec_data_type"]
    is_timed = kind == _TIME_RESPONSE and axis in (_UNKNOWN_AXIS, _GENERAL_AXIS, _TIME_AXIS)
    return (is_timed or (kind, axis) == (_GENERAL, _TIME_AXIS)) and np.isrealobj(function["data"])


def _unit(function: dict[str, Any]) -> str:
    """The axis's label may name it too, as in "Time (ms)". The format's own is the second."""
    label, unit = (function.get(f"abscissa_axis_{key}") or "" for key in ("lab", "units_lab"))
    return stated_time_unit([unit, time_unit(interpret(label).unit or "") or ""]) or "s"


def _column(function: dict[str, Any], number: int) -> tuple[RawColumn, str | None]:
    """With the unit that the file names for its times."""
    if function["binary"] and function["fp_format"] != _IEEE:
        raise fault("The Universal File has the floats of DEC or IBM. Export it as text.")
    # A writer may fill the last line with zeros.
    count, t, values = function["num_pts"], function["x"], function["data"]
    if not 0 < count <= min(len(t), len(values)):
        raise Damage(f"function {number} has {len(values)} of {count} samples")
    name, is_even = str(function["id1"]).strip().removeprefix("NONE"), function["abscissa_spacing"]
    column = RawColumn(name, number, "signal", sample_numbers(count), values[:count], clock="none")
    if is_even and not function["abscissa_inc"] > 0:
        return column, "s"
    try:
        unit = _unit(function)
    except InputError as error:
        return replace(column, fault=error), None
    t = in_seconds(t[:count], unit)
    return replace(column, t=t, clock="header" if is_even else "column"), unit
