"""National Instruments' TDMS: groups of channels, each a waveform or beside a channel of times."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import Notice
from carleman_engine.measurements.containers.budget import Budget, damage_reported
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.lookup import listed
from carleman_engine.measurements.names import interpret
from carleman_engine.measurements.record import Clock, Role
from carleman_engine.measurements.recording import Column, Recording, sample_numbers
from carleman_engine.measurements.units import in_seconds, time_unit
from carleman_engine.problem.spelling import quote

_SIGNATURE = b"TDSm"
_MOST_SCALES = 100
"""The library makes a list as long as a file says that its chain of scales is."""
_SCALE = re.compile(r"NI_Scale\[(\d+)\]")
_CUT_SHORT = Notice(
    "samples_skipped",
    "The TDMS file ends in the middle of a segment, so its last samples are missing. "
    "Copy it again, unless the recording itself was broken off.",
)


def is_tdms(data: bytes) -> bool:
    return data.startswith(_SIGNATURE)


@damage_reported("TDMS")
def read_tdms(data: bytes, budget: Budget) -> Recording:
    from nptdms import TdmsFile

    outline = TdmsFile.read_metadata(io.BytesIO(data))
    channels = [channel for group in outline.groups() for channel in group.channels()]
    for holder in (outline, *outline.groups(), *channels):
        _check_scales(holder.properties)
    for channel in channels:
        # Its times too, as each channel may have its own.
        budget.spend_on_columns(1, len(channel))
    file = TdmsFile.read(io.BytesIO(data))
    columns: list[Column] = []
    groups_used = 0
    for group in file.groups():
        found = list(_columns(group, len(columns) + 1))
        groups_used += any(column.role == "signal" for column in found)
        columns += found
    if not groups_used:
        raise fault("The TDMS file has no channel of numbers. Check that it was saved in full.")
    recording = Recording.of_signals(columns)
    first = columns[recording.default[0]]
    assert first.t is not None
    # LabVIEW gives a step of 1 to an array that has none.
    has_seconds = first.clock == "dates" or (
        first.clock == "header" and first.t[1] - first.t[0] != 1
    )
    several = fault(
        f"The file holds {groups_used} groups of channels, which may be several runs: "
        f"{listed(columns)}. List those to use under `columns` in the problem."
    )
    return replace(
        recording,
        doubt=several if groups_used > 1 else None,
        time_unit="s" if has_seconds else _named_unit(columns),
        warnings=(_CUT_SHORT,) * bool(file.file_status.incomplete_final_segment),
    )


def _check_scales(properties: dict[str, Any]) -> None:
    numbers = [int(found[1]) for name in properties if (found := _SCALE.match(name))]
    if max([int(properties.get("NI_Number_Of_Scales", 0)), *numbers]) > _MOST_SCALES:
        raise ValueError("a channel has too many scales")


def _named_unit(columns: list[Column]) -> str | None:
    names = (column.name.rpartition("/")[2] for column in columns if column.role == "time")
    return time_unit(interpret(next(names, "")).unit or "")


def _columns(group: Any, first_number: int) -> Iterator[Column]:
    held = [(channel, channel[:] if len(channel) > 1 else None) for channel in group.channels()]
    roles: list[Role] = [_role(channel, values) for channel, values in held]
    clocks: dict[int, tuple[Array, Clock]] = {}
    for (channel, values), role in zip(held, roles, strict=True):
        if role == "time" and values is not None:
            clocks.setdefault(len(values), _own_times(channel, values))
    for number, ((channel, values), role) in enumerate(zip(held, roles, strict=True), first_number):
        column = Column(f"{group.name}/{channel.name}", number, role)
        if role == "time" and values is not None:
            # In "time, a, time, b" each channel has the times before it.
            clocks[len(values)] = _own_times(channel, values)
        elif role in ("signal", "spare") and values is not None:
            t, clock = clocks.get(len(values)) or _stated_times(channel.properties, len(values))
            column = replace(column, t=t, values=values.astype(float), clock=clock)
            if str(channel.properties.get("wf_xunit_string", "")).lower().endswith("hz"):
                cause = f"{quote(column.name)} is a spectrum. Save a waveform in time."
                column = replace(column, fault=fault(cause))
        yield column


def _role(channel: Any, values: Any) -> Role:
    if values is None or values.dtype.kind not in "iufM":
        return "other"
    role = interpret(channel.name).role
    if values.dtype.kind == "M" or role in ("time", "clock"):
        return "time"
    return "spare" if role in ("aside", "index") else "signal"


def _own_times(channel: Any, values: Any) -> tuple[Array, Clock]:
    if values.dtype.kind == "M":
        return (values - values.min()) / np.timedelta64(1, "s"), "dates"
    unit = interpret(channel.name).unit or str(channel.properties.get("unit_string", ""))
    return in_seconds(values.astype(float), time_unit(unit)), "column"


def _stated_times(properties: dict[str, Any], count: int) -> tuple[Array, Clock]:
    step, start = (float(properties.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    if not step > 0:
        return sample_numbers(count), "none"
    unit = time_unit(str(properties.get("wf_xunit_string", "")))
    return in_seconds(start + step * sample_numbers(count), unit), "header"
