"""Take one column out of a measurement, such as the wave that was sent in."""

import re
from dataclasses import replace

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import InputError
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Channel, Measurement
from carleman_engine.measurements.rows import MOST_MISSING, mark_gaps, whole_record
from carleman_engine.measurements.units import fold
from carleman_engine.problem.spelling import quote

_UNIT = re.compile(r"\s*(?:[(\[].*[)\]]|/.*|\sin\s.*|_[mµμuk]?(?:v|pa))$")
_LISTED = 12


def take_column(
    measurement: Measurement, column: str | int, pointer: str
) -> tuple[Array, Measurement]:
    """The column's samples at the times of the measurement, and the measurement without it.

    `column` is a name, or a number from 1 among the columns of the file, the time included.
    """
    measurement = normalise(measurement)
    channels = measurement.channels or _of_bare_arrays(measurement)
    chosen = _find(channels, column, pointer)
    called = f"Column {quote(column) if isinstance(column, str) else column}"
    if chosen.is_time:
        raise InputError.at(pointer, f"{called} is the time. {_choices(channels)}")
    if chosen.samples is not None:
        t, values = chosen.samples.T
        return _at_times(measurement.t, t, values, called, pointer), measurement
    taken = chosen.flux_column
    if taken is None or taken >= measurement.flux.shape[1]:
        raise InputError.at(pointer, f"{called} holds no signal. {_choices(channels)}")
    if measurement.flux.shape[1] == 1:
        raise InputError.at(
            pointer,
            f"{called} is the only signal in the measurement, so nothing would be left to fit. "
            "Name the column of the wave that was sent in, or give that wave as a formula of t.",
        )
    sensors, before = measurement.sensors, measurement.before
    rest = replace(
        measurement,
        flux=np.delete(measurement.flux, taken, axis=1),
        sensors=None if sensors is None else np.delete(sensors, taken, axis=0),
        before=None if before is None else np.delete(before, 1 + taken, axis=1),
        channels=tuple(_after_taking(channel, taken, measurement) for channel in channels),
    )
    t = measurement.t
    return _at_times(t, t, measurement.flux[:, taken], called, pointer), rest


def _of_bare_arrays(measurement: Measurement) -> tuple[Channel, ...]:
    """They count as a wide table would: the time, then the flux."""
    signals = (Channel("", k + 2, flux_column=k) for k in range(measurement.flux.shape[1]))
    return (Channel("", 1, is_time=True), *signals)


def _after_taking(channel: Channel, taken: int, measurement: Measurement) -> Channel:
    """The column that was taken stays within reach, as both ports may name it."""
    if channel.flux_column is None or channel.flux_column < taken:
        return channel
    if channel.flux_column > taken:
        return replace(channel, flux_column=channel.flux_column - 1)
    t, flux = whole_record(measurement)
    samples = np.column_stack([t, flux[:, taken]])
    return replace(channel, flux_column=None, samples=samples)


def _find(channels: tuple[Channel, ...], column: str | int, pointer: str) -> Channel:
    found = []
    if isinstance(column, str):
        for spell in (str.strip, fold, _without_unit):
            found = [c for c in channels if c.name and spell(c.name) == spell(column)]
            if found:
                break
    if not found:
        found = [channel for channel in channels if str(channel.number) == str(column).strip()]
    if len(found) == 1:
        return found[0]
    shown = quote(column) if isinstance(column, str) else column
    cause = f"{len(found)} columns named {shown}" if found else f"no column {shown}"
    raise InputError.at(pointer, f"The measurement has {cause}. {_choices(channels)}")


def _without_unit(name: str) -> str:
    return re.sub(r"[\s_-]", "", _UNIT.sub("", fold(name)))


def _choices(channels: tuple[Channel, ...]) -> str:
    signals = [c for c in channels if c.flux_column is not None or c.samples is not None]
    names = [
        " ".join(filter(None, [str(c.number or ""), c.name and quote(c.name)]))
        for c in signals[:_LISTED]
    ]
    listed = ", ".join(names) + (", ..." if len(signals) > _LISTED else "")
    remedy = f"Give the name or number of one of its signals: {listed}."
    if any(channel.number is None for channel in channels):
        remedy += " Of further arrays, those named incident or CH1, CH2, ... are read."
    return remedy


def _at_times(wanted: Array, t: Array, values: Array, called: str, pointer: str) -> Array:
    values = mark_gaps(values)
    known = np.isfinite(t) & ~np.isnan(values)
    t, first = np.unique(t[known], return_index=True)
    values = values[known][first]
    missing = np.count_nonzero(~np.isin(wanted, t))
    if missing > MOST_MISSING * len(wanted):
        raise InputError.at(
            pointer,
            f"{called} lacks {missing} of {len(wanted)} samples, which is too many to "
            "interpolate. Export it again.",
        )
    if not missing:
        return np.asarray(np.interp(wanted, t, values))
    from scipy.interpolate import PchipInterpolator  # slow to import

    return np.asarray(PchipInterpolator(t, values)(np.clip(wanted, t[0], t[-1])))
