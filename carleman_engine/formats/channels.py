"""Take one column out of a measurement, such as the wave that was sent in."""

from dataclasses import replace

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.lookup import find_signal
from carleman_engine.formats.measurement import Channel, Measurement
from carleman_engine.formats.normal_form import normalise
from carleman_engine.formats.recording import channels_of
from carleman_engine.formats.rows import MOST_MISSING, whole_record
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.spelling import quote


def take_column(
    measurement: Measurement, column: str | int, pointer: str
) -> tuple[Array, Measurement]:
    """The column's samples at the times of the measurement, and the measurement without it.

    `column` is a name, or a number from 1 among the columns of the file, the time included.
    """
    measurement = normalise(measurement)
    channels = channels_of(measurement)
    chosen = channels[find_signal(channels, column, pointer)]
    called = f"Column {quote(column) if isinstance(column, str) else column}"
    if chosen.fault:
        raise chosen.fault
    taken = chosen.flux_column
    if taken is None:
        assert chosen.samples is not None
        t, values = chosen.samples.T
        return _at_times(measurement.t, t, values, called, pointer), measurement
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


def _after_taking(channel: Channel, taken: int, measurement: Measurement) -> Channel:
    """The column that was taken stays within reach, as both ports may name it."""
    if channel.flux_column is None or channel.flux_column < taken:
        return channel
    if channel.flux_column > taken:
        return replace(channel, flux_column=channel.flux_column - 1)
    t, flux = whole_record(measurement)
    samples = np.column_stack([t, flux[:, taken]])
    return replace(channel, role="spare", flux_column=None, samples=samples)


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
