"""All that a file holds in time, before the problem's keys choose from it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.measurement import (
    Channel,
    Clock,
    FrequencyResponse,
    Measurement,
    Role,
    Survey,
)
from carleman_engine.formats.normal_form import checked_arrays
from carleman_engine.formats.rows import whole_record
from carleman_engine.numerics.arrays import Array, Indices

MOST_COLUMNS = 200_000
"""Each costs an object, however few its samples."""


@dataclass(frozen=True, eq=False)
class RawColumn:
    """A column, a named array, a channel or a trace."""

    name: str
    number: int | None
    """From 1. None for a named array."""
    role: Role
    t: Array | None = None
    """For a signal, in the file's order. Columns on one clock share one array."""
    values: Array | None = None
    point: Array | None = None
    """Where its sensor is, if the file says."""
    fault: InputError | None = None
    """Why it cannot be used."""
    clock: Clock = "column"
    """With "none", `t` counts the samples."""
    why_no_clock: str = ""
    """With the remedy, if the file states a clock that cannot be used."""


@dataclass(frozen=True, eq=False)
class Recording:
    columns: tuple[RawColumn, ...]
    default: tuple[int, ...]
    """The places in `columns` of the signals that are used if the problem names none."""
    doubt: InputError | None = None
    """Why the problem must name them."""
    time_unit: str | None = None
    """The unit that the file names. The times are already in seconds."""
    lines: Indices | None = None
    """Of each sample, in a table."""
    table: Array | None = None
    """Rows × `columns` of a wide table, as the file has them, with its clocks and its index."""
    heading: str = ""
    sheet: str | None = None
    """Of a workbook, for messages."""
    warnings: tuple[Notice, ...] = ()
    warnings_on_default: tuple[Notice, ...] = ()
    """Further ones, for a problem that names no columns."""

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        """Back on the file's clock, with the columns that were not used."""
        measurement = checked_arrays(measurement)
        t, flux = whole_record(measurement)
        origin = measurement.selection and measurement.selection.time_zero
        t, points = t + (origin or 0.0), measurement.sensors
        channels = channels_of(measurement)

        def as_column(channel: Channel) -> RawColumn:
            column = RawColumn(channel.name, channel.number, channel.role, clock=measurement.clock)
            if (place := channel.flux_column) is not None:
                point = None if points is None else points[place]
                return replace(column, t=t, values=flux[:, place], point=point)
            if channel.samples is None:
                return replace(column, fault=channel.fault)
            own, values = channel.samples.T
            return replace(column, t=own + (origin or 0.0), values=values, fault=channel.fault)

        used = {c.flux_column: k for k, c in enumerate(channels) if c.flux_column is not None}
        return cls(
            tuple(map(as_column, channels)),
            tuple(used[place] for place in sorted(used)),
            time_unit=measurement.time_unit,
            heading=measurement.heading,
            warnings=measurement.warnings,
        )

    @classmethod
    def of_signals(cls, columns: list[RawColumn], time_unit: str | None = None) -> Self:
        """Each column with the role of a signal is used."""
        used = tuple(k for k, column in enumerate(columns) if column.role == "signal")
        return cls(tuple(columns), used, time_unit=time_unit)


Opened = Recording | FrequencyResponse | Survey


def channels_of(measurement: Measurement) -> tuple[Channel, ...]:
    """Bare arrays count as a wide table would: the time, then the flux.

    So does a measurement whose flux was replaced by another number of columns.
    """
    count = measurement.flux.shape[1]
    if sum(channel.flux_column is not None for channel in measurement.channels) == count:
        return measurement.channels
    signals = (Channel("", k + 2, "signal", flux_column=k) for k in range(count))
    return (Channel("", 1, "time"), *signals)


def sample_numbers(count: int) -> Array:
    return np.arange(count, dtype=float)
