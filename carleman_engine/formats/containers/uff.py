"""The time histories, dataset 58 or 58b, of a Universal File."""

import re
from typing import Any

import numpy as np

from carleman_engine.formats.containers.budget import Budget, damage_reported
from carleman_engine.formats.containers.on_disk import on_disk
from carleman_engine.formats.faults import fault
from carleman_engine.formats.recording import Column, Recording
from carleman_engine.formats.units import in_seconds, time_unit

_START = re.compile(rb"\s*?    -1 *\r?\n {2,5}\d{1,4}(?:[bB].*)? *\r?\n(?s:.{0,400}?)[A-Za-z]")
_PADDED_DELIMITER = re.compile(rb"^    -1 +(?=\r?$)", re.MULTILINE)
_FUNCTION = 58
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
    data = _PADDED_DELIMITER.sub(b"    -1", data)
    with on_disk(data.rstrip() + b"\n") as path, damage_reported("a Universal File"):
        if not data.rstrip().endswith(b"    -1"):
            raise ValueError("its last dataset has no end")
        file = pyuff.UFF(path)
        places = np.flatnonzero(file.get_set_types() == _FUNCTION).tolist()
        budget.spend_on_columns(len(places), 0)
        functions = (file.read_sets(place) for place in places)
        in_time = list(filter(_is_in_time, functions))
        columns = [_column(function, number) for number, function in enumerate(in_time, 1)]
    if not columns:
        held = "only spectra or other functions" if places else "no dataset 58"
        raise fault(
            f"The Universal File holds {held}. Export time histories as dataset 58, or a response "
            "as a table of frequency (Hz), real and imaginary."
        )
    return Recording.of_signals(columns, _unit(in_time[0]))


def _is_in_time(function: dict[str, Any]) -> bool:
    kind, axis = function["func_type"], function["abscissa_spec_data_type"]
    is_timed = kind == _TIME_RESPONSE and axis in (_UNKNOWN_AXIS, _GENERAL_AXIS, _TIME_AXIS)
    return (is_timed or (kind, axis) == (_GENERAL, _TIME_AXIS)) and np.isrealobj(function["data"])


def _unit(function: dict[str, Any]) -> str:
    return time_unit(function.get("abscissa_axis_units_lab") or "") or "s"


def _column(function: dict[str, Any], number: int) -> Column:
    # A writer may fill the last line with zeros.
    count, t, values = function["num_pts"], function["x"], function["data"]
    if not 0 < count <= min(len(t), len(values)):
        raise ValueError(f"function {number} has {len(values)} of {count} samples")
    name = str(function["id1"]).strip().removeprefix("NONE")
    t, is_even = in_seconds(t[:count], _unit(function)), function["abscissa_spacing"] != 0
    if is_even and not function["abscissa_inc"] > 0:
        return Column(name, number, "signal", np.arange(float(count)), values[:count], clock="none")
    return Column(
        name, number, "signal", t, values[:count], clock="header" if is_even else "column"
    )
