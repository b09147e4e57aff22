"""National Instruments' TDMS: groups of channels, each a waveform or beside a channel of times."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.containers.budget import Budget, damage_reported
from carleman_engine.formats.faults import fault
from carleman_engine.formats.lookup import listed
from carleman_engine.formats.measurement import Clock, Role
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import Column, Recording, sample_numbers
from carleman_engine.formats.units import in_seconds, stated_time_unit
from carleman_engine.numerics.arrays import Array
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


class _Times(NamedTuple):
    t: Array
    clock: Clock
    unit: str | None = None
    fault: InputError | None = None
    """It matters only if a channel on this clock is used."""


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
    units: list[str | None] = []
    groups_used = 0
    for group in file.groups():
        found = list(_columns(group, len(columns) + 1))
        groups_used += any(column.role == "signal" for column, _ in found)
        columns += [column for column, _ in found]
        units += [unit for _, unit in found]
    if not groups_used:
        raise fault("The TDMS file has no channel of numbers. Check that it was saved in full.")
    recording = Recording.of_signals(columns)
    several = fault(
        f"The file holds {groups_used} groups of channels, which may be several runs: "
        f"{listed(columns)}. List those to use under `columns` in the problem."
    )
    return replace(
        recording,
        doubt=several if groups_used > 1 else None,
        time_unit=units[recording.default[0]],
        warnings=(_CUT_SHORT,) * bool(file.file_status.incomplete_final_segment),
    )


def _check_scales(properties: dict[str, Any]) -> None:
    numbers = [int(found[1]) for name in properties if (found := _SCALE.match(name))]
    if max([int(properties.get("NI_Number_Of_Scales", 0)), *numbers]) > _MOST_SCALES:
        raise ValueError("a channel has too many scales")


def _columns(group: Any, first_number: int) -> Iterator[tuple[Column, str | None]]:
    """Each with the unit that the file names for its times."""
    held = [(channel, channel[:] if len(channel) > 1 else None) for channel in group.channels()]
    roles: list[Role] = [_role(channel, values) for channel, values in held]
    clocks: dict[int, _Times] = {}
    for (channel, values), role in zip(held, roles, strict=True):
        if role == "time" and values is not None:
            clocks.setdefault(len(values), _own_times(channel, values))
    for number, ((channel, values), role) in enumerate(zip(held, roles, strict=True), first_number):
        column, unit = Column(f"{group.name}/{channel.name}", number, role), None
        if role == "time" and values is not None:
            # In "time, a, time, b" each channel has the times before it.
            clocks[len(values)] = _own_times(channel, values)
        elif role in ("signal", "spare") and values is not None:
            times = clocks.get(len(values)) or _stated_times(channel.properties, len(values))
            t, clock, unit, error = times
            if str(channel.properties.get("wf_xunit_string", "")).lower().endswith("hz"):
                error = fault(f"{quote(column.name)} is a spectrum. Save a waveform in time.")
            column = replace(column, t=t, values=values.astype(float), clock=clock, fault=error)
        yield column, unit


def _role(channel: Any, values: Any) -> Role:
    if values is None or values.dtype.kind not in "iufM":
        return "other"
    role = interpret(channel.name).role
    if values.dtype.kind == "M" or role in ("time", "clock"):
        return "time"
    return "spare" if role in ("aside", "index") else "signal"


def _own_times(channel: Any, values: Any) -> _Times:
    if values.dtype.kind == "M":
        return _Times((values - values.min()) / np.timedelta64(1, "s"), "dates", "s")
    spellings = interpret(channel.name).unit or "", str(channel.properties.get("unit_string", ""))
    return _converted(values.astype(float), "column", *spellings)


def _stated_times(properties: dict[str, Any], count: int) -> _Times:
    step, start = (float(properties.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    if not step > 0:
        return _Times(sample_numbers(count), "none")
    unit = str(properties.get("wf_xunit_string", "")) or "s"
    times = _converted(start + step * sample_numbers(count), "header", unit)
    # LabVIEW gives a step of 1 to an array that has none.
    return times._replace(unit=None) if step == 1 and times.unit == "s" else times


def _converted(t: Array, clock: Clock, *spellings: str) -> _Times:
    try:
        unit = stated_time_unit(spellings)
    except InputError as error:
        return _Times(t, clock, fault=error)
    return _Times(in_seconds(t, unit), clock, unit)
