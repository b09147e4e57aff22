"""National Instruments' TDMS: groups of channels, each a waveform or beside a channel of times."""

import io
import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.containers.budget import Budget, Damage
from carleman_engine.formats.containers.tdms_clocks import (
    ChannelTimes,
    GroupClock,
    group_clocks,
    is_dated,
)
from carleman_engine.formats.faults import fault
from carleman_engine.formats.lookup import listed
from carleman_engine.formats.measurement import Role
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import RawColumn, Recording
from carleman_engine.problem.spelling import quote

_SIGNATURE = b"TDSm"
_LEAD_IN, _BIG_ENDIAN_FLAG = 28, 64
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


@contextmanager
def _library_silenced() -> Iterator[None]:
    """It prints what it passes over. Each such case has a message of ours."""
    from nptdms.log import log_manager

    level = log_manager.log_level
    log_manager.set_level(logging.CRITICAL)
    try:
        yield
    finally:
        log_manager.set_level(level)


@_library_silenced()
def read_tdms(data: bytes, budget: Budget) -> Recording:
    from nptdms import TdmsFile

    outline = TdmsFile.read_metadata(io.BytesIO(data), raw_timestamps=True)
    channels = [channel for group in outline.groups() for channel in group.channels()]
    for holder in (outline, *outline.groups(), *channels):
        _check_scales(holder.properties)
    for channel in channels:
        # Its times too, as each channel may have its own.
        budget.spend_on_columns(1, len(channel))
    file = TdmsFile.read(io.BytesIO(data), raw_timestamps=True)
    columns: list[RawColumn] = []
    units: list[str | None] = []
    groups_used = 0
    for group, clock in zip(file.groups(), group_clocks(file.groups()), strict=True):
        found = list(_columns(file, group, clock, len(columns) + 1))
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
    is_whole = file.file_status.channel_statuses is None and _ends_with_a_segment(data)
    return replace(
        recording,
        doubt=several if groups_used > 1 else None,
        time_unit=units[recording.default[0]],
        warnings=() if is_whole else (_CUT_SHORT,),
    )


def _ends_with_a_segment(data: bytes) -> bool:
    """The library's status leaves out a last segment that ends before its samples begin."""
    place = 0
    while place + _LEAD_IN <= len(data):
        order = ">" if data[place + 4] & _BIG_ENDIAN_FLAG else "<"
        place += _LEAD_IN + struct.unpack_from(f"{order}12xQ", data, place)[0]
    return place == len(data)


def _check_scales(properties: dict[str, Any]) -> None:
    numbers = [int(found[1]) for name in properties if (found := _SCALE.match(name))]
    if max([int(properties.get("NI_Number_Of_Scales", 0)), *numbers]) > _MOST_SCALES:
        raise Damage("a channel has too many scales")


def _scale_fault(name: str, *holders: Any) -> InputError | None:
    """The library drops a whole chain of scales for one that it does not know."""
    from nptdms.scaling import get_scaling

    for properties in (holder.properties for holder in holders):
        kinds = [quote(kind) for key, kind in properties.items() if key.endswith("]_Scale_Type")]
        if get_scaling(properties, {}, {}) is not None:
            break
        is_scaled = properties.get("NI_Scaling_Status") == "scaled"
        if kinds and not is_scaled and properties.get("NI_Number_Of_Scales") != 0:
            return fault(
                f"{quote(name)} is stored unscaled, and not all of its scales can be applied: "
                f"{', '.join(kinds[:5])}. Save it scaled, or export it as CSV with NI's software."
            )
    return None


def _columns(
    file: Any, group: Any, clock: GroupClock, first_number: int
) -> Iterator[tuple[RawColumn, str | None]]:
    """Each with the unit that the file names for its times."""
    held: list[tuple[Any, RawColumn]] = []
    own_times: dict[int, ChannelTimes] = {}
    for number, channel in enumerate(group.channels(), first_number):
        name = f"{group.name}/{channel.name}"
        unscaled = _scale_fault(name, channel, group, file)
        values = channel[:] if len(channel) > 1 and not unscaled else None
        column = RawColumn(name, number, _role(channel, values), fault=unscaled)
        if column.role == "time":
            times = clock.of_times(channel, values)
            own_times[number] = times._replace(fault=unscaled or times.fault)
        elif column.role != "other" and values is not None:
            column = replace(column, values=values.astype(float))
        held.append((channel, column))
    # In "time, a, time, b" each channel has the times before it, or else the first of its length.
    by_length = {len(times.t): times for times in reversed(own_times.values())}
    for number, (channel, column) in enumerate(held, first_number):
        if number in own_times:
            by_length[len(channel)] = own_times[number]
        if column.role in ("time", "other"):
            yield column, None
            continue
        t, source, unit, error = clock.of_signal(channel, by_length.get(len(channel)))
        if str(channel.properties.get("wf_xunit_string", "")).lower().endswith("hz"):
            error = fault(f"{quote(column.name)} is a spectrum. Save a waveform in time.")
        yield replace(column, t=t, clock=source, fault=column.fault or error), unit


def _role(channel: Any, values: Any) -> Role:
    if len(channel) < 2:
        return "other"
    if is_dated(channel):
        return "time"
    if values is not None and values.dtype.kind not in "iuf":
        return "other"
    role = interpret(channel.name).role
    if role in ("time", "clock"):
        return "time"
    return "spare" if role in ("aside", "index") else "signal"
