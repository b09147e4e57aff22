"""What was understood of a file: its columns, its clock, its sensors and their noise."""

from contextlib import suppress

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import Fault, InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.measurements.described import (
    DescribedClock,
    DescribedColumn,
    DescribedNoise,
    Description,
)
from carleman_engine.measurements.fill_values import mark_gaps
from carleman_engine.measurements.formats import Readable, open_measurement
from carleman_engine.measurements.noise import estimate_noise
from carleman_engine.measurements.reader import read_for
from carleman_engine.measurements.record import (
    AnyMeasurement,
    Clock,
    FrequencyResponse,
    Measurement,
    Role,
)
from carleman_engine.measurements.recording import Column, Opened
from carleman_engine.measurements.rows import LARGEST
from carleman_engine.measurements.selection import chosen_places
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reading import Selection
from carleman_engine.traces import SHOWN_SAMPLES, FluxTraces, telling_rows

MOST_LISTED = 32
"""More columns than this are an array of sensors, from which nobody picks by eye."""


def describe_measurement(
    source: Readable | Opened, problem: Problem | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> Description:
    """`problem` is that of one experiment. Only its reading keys and its sensors count.

    Raises InputError only if no column of the file can be made out.
    """
    opened = open_measurement(source, limits)
    try:
        return _describe(opened, problem, read_for(problem, opened))
    except InputError as error:
        return _describe(opened, problem, error)


def read_and_describe(
    problem: Problem, source: Readable, limits: Limits
) -> tuple[AnyMeasurement, Description]:
    """Raises InputError. The file is opened once."""
    opened = open_measurement(source, limits)
    read = read_for(problem, source if isinstance(source, Measurement) else opened)
    return read, _describe(opened, problem, read)


@np.errstate(all="ignore")
def _describe(
    opened: Opened, problem: Problem | None, read: AnyMeasurement | InputError
) -> Description:
    """`read` is what came of applying the problem's keys: a measurement, or an InputError."""
    faults = read.faults if isinstance(read, InputError) else ()
    if isinstance(opened, FrequencyResponse):
        return _of_response(opened, faults)
    keys = Selection() if problem is None else problem.selection
    used = [] if opened.doubt else list(opened.default)
    with suppress(InputError):
        used = chosen_places(opened, keys)
    listed = problem.sensors if problem and len(problem.sensors or ()) == len(used) else None
    sensors = dict(zip(used, listed or [None] * len(used), strict=True))
    interval = keys.sample_interval
    # Those that are used come first, if not all can be listed.
    shown = sorted(range(len(opened.columns)), key=lambda k: k > 0 and k not in sensors)
    columns = [
        _of_column(opened.columns[place], place in sensors, sensors.get(place), interval)
        for place in sorted(shown[:MOST_LISTED])
    ]
    timed = (opened.columns[k] for k in (*used, *range(len(opened.columns))))
    first = next((column for column in timed if column.t is not None), None)
    clock = None
    if first is not None:
        source = "sample_interval" if interval and first.clock == "none" else first.clock
        clock = _of_clock(_times(first, interval), source, opened.time_unit, keys.time_zero or 0.0)
    noise = _noise(read) if isinstance(read, Measurement) else None
    unlisted = len(opened.columns) - len(columns)
    return Description("time", columns, unlisted, len(used), clock, noise, faults)


def _times(column: Column, interval: float | None) -> Array:
    assert column.t is not None
    return column.t * interval if interval and column.clock == "none" else column.t


def _of_column(
    column: Column, is_used: bool, sensor: tuple[float, ...] | None, interval: float | None
) -> DescribedColumn:
    fault = column.fault.faults[0].detail if column.fault else None
    if column.values is None:
        return DescribedColumn(column.name, column.number, column.role, fault=fault)
    t, values = _times(column, interval), mark_gaps(column.values)
    known = np.flatnonzero((np.abs(t) < LARGEST) & (np.abs(values) < LARGEST))
    known = known[np.argsort(t[known], kind="stable")]
    rows = known[telling_rows(t[known], values[known, np.newaxis], SHOWN_SAMPLES["time"])]
    point = column.point.tolist() if column.point is not None else sensor and list(sensor)
    role: Role = "signal" if is_used else "spare"
    trace = t[rows].tolist(), values[rows].tolist()
    return DescribedColumn(column.name, column.number, role, point or None, fault, *trace)


def _of_clock(t: Array, source: Clock, unit: str | None, release: float) -> DescribedClock | None:
    t = t[np.abs(t) < LARGEST]
    times = np.unique(t)
    if len(times) < 2:
        return None
    first, last, step = float(times[0]), float(times[-1]), float(np.median(np.diff(times)))
    return DescribedClock(source, unit, len(t), first, last, step, release)


def _noise(measurement: Measurement) -> DescribedNoise | None:
    flux = measurement.flux[:, :MOST_LISTED]
    whole = ~np.isnan(flux).any(axis=1)
    if not whole.any():
        return None
    level = estimate_noise(measurement.t[whole], flux[whole])
    is_known = np.isfinite([level.absolute, level.relative]).all()
    return DescribedNoise(float(level.absolute), float(level.relative)) if is_known else None


def _of_response(response: FrequencyResponse, faults: tuple[Fault, ...]) -> Description:
    quantity = "response" if response.reference_impedance is None else "scattering"
    traces = FluxTraces.of_response(response, quantity, np.zeros(response.values.shape[1]))
    columns = [DescribedColumn("frequency", None, "time")] + [
        DescribedColumn(label, None, "signal", t=traces.t.tolist(), values=values.tolist())
        for label, values in zip(traces.labels or (), traces.measured.T, strict=True)
    ]
    clock = _of_clock(response.frequency, "column", "Hz", 0.0)
    return Description("frequency", columns, 0, len(columns) - 1, clock, faults=faults)
