"""The times of TDMS channels, which each state their own start."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import Clock
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import sample_numbers
from carleman_engine.formats.units import in_seconds, stated_time_unit
from carleman_engine.numerics.arrays import Array

_TICK = Fraction(1, 2**64)
"""Of a second: the unit of a timestamp's fraction."""
_FIRST_DATE = 365 * 86400
"""Seconds from 1904. LabVIEW writes a start that is relative, or none, as a time in that year."""
_SAME_SAMPLE = 0.01
"""Of a step. The channels of one task start far closer together than this."""
_STAMP_ROUNDING = 2e-6
"""Seconds. Writers cut timestamps to microseconds, the first of them too."""


class ChannelTimes(NamedTuple):
    t: Array
    clock: Clock
    unit: str | None = None
    fault: InputError | None = None
    """It matters only if a channel on this clock is used."""


@dataclass(frozen=True)
class GroupClock:
    origin: Fraction
    """The date that counts as t = 0, in seconds from 1904."""
    relative_origin: Fraction
    """Likewise, for starts that are no dates."""

    def of_times(self, channel: Any, values: Any) -> ChannelTimes:
        """Of a channel that holds times."""
        if values is None:
            return ChannelTimes(sample_numbers(len(channel)), "none")
        if not is_dated(channel):
            unit = str(channel.properties.get("unit_string", ""))
            named = interpret(channel.name).unit or ""
            return _converted(values.astype(float), "column", named, unit)
        origin = self._origin_of(_span(channel)[0])
        whole, part = divmod(origin, 1)
        fractions = values.second_fractions * float(_TICK) - float(part)
        return ChannelTimes((values.seconds - whole) + fractions, "dates", "s")

    def of_signal(self, channel: Any, beside: ChannelTimes | None) -> ChannelTimes:
        """Timestamps beside it give way to its step if they are only that step, rounded."""
        if beside is None:
            start = _start(channel)
            return _stated(channel, 0.0 if start is None else float(start - self._origin_of(start)))
        stated = _stated(channel, 0.0)
        if beside.clock != "dates" or stated.unit is None:
            return beside
        step = stated.t[1] - stated.t[0]
        t = _even(beside.t[0], step, len(channel))
        is_rounded = np.abs(t - beside.t).max() <= max(_STAMP_ROUNDING, step / 2)
        return stated._replace(t=t) if is_rounded else beside

    def _origin_of(self, start: Fraction) -> Fraction:
        return self.origin if start >= _FIRST_DATE else self.relative_origin


def group_clocks(groups: Sequence[Any]) -> list[GroupClock]:
    """A group counts from its earliest start. Groups that overlap in time share the earliest."""
    spans = [[_span(c) for c in group.channels() if _start(c) is not None] for group in groups]
    dates = [[span for span in group if span[0] >= _FIRST_DATE] for group in spans]
    extents = [
        (min(group)[0], max(end for _, end in group), k) for k, group in enumerate(dates) if group
    ]
    origins = [Fraction()] * len(groups)
    origin = reached = Fraction()
    for start, end, number in sorted(extents):
        origin = origins[number] = origin if start < reached else start
        reached = max(reached, end)
    return [
        GroupClock(origin, min(group)[0] if group else Fraction())
        for origin, group in zip(origins, spans, strict=True)
    ]


def is_dated(channel: Any) -> bool:
    return bool(len(channel) > 1 and channel.dtype.kind == "M")


def _seconds(stamp: Any) -> Fraction:
    return int(stamp.seconds) + int(stamp.second_fractions) * _TICK


def _start(channel: Any) -> Fraction | None:
    if is_dated(channel):
        stamps = channel[:]
        return _seconds(stamps[int(np.lexsort([stamps.second_fractions, stamps.seconds])[0])])
    start = channel.properties.get("wf_start_time")
    return _seconds(start) if len(channel) > 1 and hasattr(start, "second_fractions") else None


def _span(channel: Any) -> tuple[Fraction, Fraction]:
    start = _start(channel) or Fraction()
    if is_dated(channel):
        return start, _seconds(channel[:][-1])
    stated = _stated(channel, 0.0)
    return start, start + Fraction(float(np.ptp(stated.t)) if stated.unit else 0)


def _stated(channel: Any, delay: float) -> ChannelTimes:
    """Of a waveform that starts `delay` seconds after the origin."""
    properties, count = channel.properties, len(channel)
    step, start = (float(properties.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    if not (step > 0 and math.isfinite(start + count * step)):
        return ChannelTimes(sample_numbers(count), "none")
    spelling = str(properties.get("wf_xunit_string", "")) or "s"
    with suppress(InputError):
        delay /= in_seconds(1.0, stated_time_unit([spelling]))
    times = _converted(start + _even(delay, step, count), "header", spelling)
    # LabVIEW gives a step of 1 to an array that has none.
    return times._replace(unit=None) if step == 1 and times.unit == "s" else times


def _even(start: float, step: float, count: int) -> Array:
    """Channels that start whole steps apart get the very same times."""
    shift = start / step
    whole = np.round(shift)
    shift = whole if abs(shift - whole) < _SAME_SAMPLE else shift
    return step * (shift + sample_numbers(count))


def _converted(t: Array, clock: Clock, *spellings: str) -> ChannelTimes:
    try:
        unit = stated_time_unit(spellings)
    except InputError as error:
        return ChannelTimes(t, clock, fault=error)
    return ChannelTimes(in_seconds(t, unit), clock, unit)
