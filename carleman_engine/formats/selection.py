"""Apply the keys that say which part of a file to use, and what its clock means."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.clocks import on_one_clock, with_interval
from carleman_engine.formats.faults import fault, in_sheet
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.lookup import find_signal
from carleman_engine.formats.measurement import Channel, Measurement
from carleman_engine.formats.normal_form import normalise
from carleman_engine.formats.recording import RawColumn, Recording
from carleman_engine.formats.rows import tidy_rows
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reading import Selection

_EDGE = 1e-6
"""Of a step. A sample that misses an end of the window by rounding is inside."""
_FEWEST_FOR_FILLS = 16
"""Among fewer times, one that stands out may be true."""


def apply_reading_keys(problem: Problem, measurement: Measurement) -> Measurement:
    """It may be called again, and then changes nothing."""
    keys = problem.selection
    if isinstance(measurement, Measurement) and keys not in (Selection(), measurement.selection):
        return select(Recording.of(measurement), keys)
    return normalise(measurement)


def select(recording: Recording, keys: Selection) -> Measurement:
    try:
        return _select(recording, keys)
    except InputError as error:
        if recording.sheet is None:
            raise
        raise in_sheet(error, recording.sheet) from None


@np.errstate(all="ignore")
def _select(recording: Recording, keys: Selection) -> Measurement:
    places = chosen_places(recording, keys)
    used = [recording.columns[place] for place in places]
    for column in used:
        if column.fault:
            raise column.fault
    file_t, flux, lines = on_file_clock(recording, used)
    if used[0].why_no_clock and keys.sample_interval is None:
        raise fault(used[0].why_no_clock)
    file_t, clock, retimed = with_interval(file_t, used[0].clock, keys, recording.time_unit)
    t = _from_release(file_t, keys.time_zero)
    if (rows := _in_window(t, keys, recording.time_unit)) is not None:
        t, flux, lines = t[rows], flux[rows], None if lines is None else lines[rows]
    tidy = tidy_rows(t, flux, lines)
    clocks = {id(column.t): column.t for column in recording.columns}

    @cache
    def times(key: int) -> Array:
        own = clocks[key]
        assert own is not None
        return _from_release(retimed(own), keys.time_zero)

    def as_channel(place: int, column: RawColumn) -> Channel:
        if place in in_flux:
            return Channel(column.name, column.number, "signal", flux_column=in_flux[place])
        if column.values is None:
            return Channel(column.name, column.number, column.role, fault=column.fault)
        samples = np.column_stack([times(id(column.t)), column.values])
        role = "spare" if column.role == "signal" else column.role
        return Channel(column.name, column.number, role, samples=samples, fault=column.fault)

    in_flux = {place: index for index, place in enumerate(places)}
    points = [column.point for column in used if column.point is not None]
    on_default = recording.warnings_on_default if keys.columns is None else ()
    return replace(
        tidy,
        sensors=np.array(points) if len(points) == len(used) else None,
        time_unit=recording.time_unit,
        warnings=(*recording.warnings, *on_default, *tidy.warnings),
        channels=tuple(as_channel(*entry) for entry in enumerate(recording.columns)),
        heading=recording.heading,
        clock=clock,
        selection=keys,
    )


def on_file_clock(
    recording: Recording, used: list[RawColumn]
) -> tuple[Array, Array, Indices | None]:
    """Times, samples × columns, and the rows' lines, before any key for the clock is applied."""
    file_t, flux, lines = on_one_clock(used, recording.lines)
    if len(file_t) >= _FEWEST_FOR_FILLS:
        file_t = mark_gaps(file_t)
    if sum(column.role == "time" for column in recording.columns) > 1:
        # Beside a longer run, the rows after this one's end are no gap.
        end = len(file_t) - np.isfinite(file_t[::-1]).argmax()
        file_t, flux, lines = file_t[:end], flux[:end], None if lines is None else lines[:end]
    return file_t, flux, lines


def chosen_places(recording: Recording, keys: Selection) -> list[int]:
    if keys.columns is None:
        if recording.doubt:
            raise recording.doubt
        return list(recording.default)
    places: dict[int, None] = {}
    for index, wanted in enumerate(keys.columns):
        pointer = f"/problem/columns/{index}"
        place = find_signal(recording.columns, wanted, pointer)
        if place in places:
            raise InputError.at(pointer, "This column is listed twice. Give one for each sensor.")
        places[place] = None
    return list(places)


def _from_release(t: Array, time_zero: float | None) -> Array:
    known = t[np.isfinite(t)]
    if len(known) < 2:
        return t
    # A clock that is computed as start + k · step misses the release by a rounding error.
    step = np.ptp(known) / len(known)
    near = np.clip(4 * math.ulp(time_zero or 0.0), 1e-9 * step, step / 2)
    t = t - (time_zero or 0.0)
    t[np.abs(t) < near] = 0.0
    return t


def _in_window(t: Array, keys: Selection, unit: str | None) -> Indices | None:
    """The rows to keep, or None for all. Those before the release stay, unless it starts there."""
    known = t[np.isfinite(t)]
    if len(known) < 2:
        return None
    low, high = known.min(), known.max()
    in_seconds = f" The file's {unit} are converted: give seconds." * (unit not in (None, "s"))
    if keys.time_zero is not None and np.count_nonzero(known >= 0) < 2:
        raise InputError.at(
            "/problem/time_zero",
            f"The release at {keys.time_zero:g} leaves no record: the file's times run from "
            f"{low + keys.time_zero:g} to {high + keys.time_zero:g}.{in_seconds} Give the time "
            "on that clock at which the wave starts.",
        )
    if keys.time_window is None:
        return None
    first, last = keys.time_window
    edge = max(_EDGE * (high - low) / len(known), math.ulp(keys.time_zero or 0.0))
    outside = t > (np.inf if last is None else last + edge)
    if first is not None:
        outside |= (t < first - edge) & ((first < 0) | (t >= 0))
    if np.count_nonzero(~outside & (t >= 0)) < 2:
        raise InputError.at(
            "/problem/time_window",
            "The window holds fewer than two samples. Counted from the release, the file's times "
            f"run from {low:g} to {high:g}.{in_seconds} Give a part of that span.",
        )
    # A row with no time belongs where it stands.
    inside = np.flatnonzero(~outside & np.isfinite(t))
    outside[: inside[0]] = outside[inside[-1] + 1 :] = True
    return np.flatnonzero(~outside)
