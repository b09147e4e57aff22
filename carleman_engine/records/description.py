"""What was understood of a file: its columns, its clock, its sensors and their noise."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from carleman_engine.errors import Fault, InputError
from carleman_engine.formats.clocks import with_interval
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    Clock,
    FrequencyResponse,
    Measurement,
    Role,
    Survey,
)
from carleman_engine.formats.reader import asks_for_response, read_for
from carleman_engine.formats.recording import Opened, RawColumn, Recording
from carleman_engine.formats.registry import Readable, open_measurement
from carleman_engine.formats.rows import LARGEST
from carleman_engine.formats.selection import chosen_places, on_file_clock
from carleman_engine.formats.unnamed_response import evidence_of_time
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reading import Selection
from carleman_engine.records.described import (
    DescribedClock,
    DescribedColumn,
    DescribedNoise,
    DescribedSurvey,
    Description,
)
from carleman_engine.records.noise import estimate_noise
from carleman_engine.records.survey import survey_traces
from carleman_engine.records.traces import SHOWN_SAMPLES, FluxTraces, telling_rows

MOST_LISTED = 32
"""More columns than this are an array of sensors, from which nobody picks by eye."""

_Retiming = Callable[[Array], Array]


def describe_measurement(
    source: Readable | Opened, problem: Problem | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> Description:
    """`problem` is that of one experiment. Only `measured`, the reading keys and sensors count.

    Raises InputError only if no column of the file can be made out.
    """
    opened = open_measurement(source, limits, problem)
    try:
        return _describe(opened, problem, read_for(problem, opened))
    except InputError as error:
        return _describe(opened, problem, error)


def read_and_describe(
    problem: Problem, source: Readable, limits: Limits
) -> tuple[AnyMeasurement, Description]:
    """Raises InputError. The file is opened once."""
    opened = open_measurement(source, limits, problem)
    read = read_for(problem, source if isinstance(source, Measurement) else opened)
    return read, _describe(opened, problem, read)


@np.errstate(all="ignore")
def _describe(
    opened: Opened, problem: Problem | None, read: AnyMeasurement | InputError
) -> Description:
    """`read` is what came of applying the problem's keys: a measurement, or an InputError."""
    faults = read.faults if isinstance(read, InputError) else ()
    if isinstance(read, Survey):
        return _of_survey(read, faults)
    if isinstance(opened, Survey):
        return _of_survey(opened, faults)
    if isinstance(opened, FrequencyResponse):
        return _of_response(opened, faults)
    if isinstance(read, FrequencyResponse):
        return _of_response(read, faults)
    if asks_for_response(problem, opened) and not evidence_of_time(opened):
        return _of_unclear_response(opened, faults)
    keys = Selection() if problem is None else problem.selection
    used = [] if opened.doubt else list(opened.default)
    with suppress(InputError):
        used = chosen_places(opened, keys)
    listed = problem.sensors if problem and len(problem.sensors or ()) == len(used) else None
    sensors = dict(zip(used, listed or [None] * len(used), strict=True))
    clock, retimed = _clock_in_use(opened, used, keys)
    # Those that are used come first, if not all can be listed.
    shown = sorted(range(len(opened.columns)), key=lambda k: k > 0 and k not in sensors)
    columns = [
        _of_column(opened.columns[place], place in sensors, sensors.get(place), retimed)
        for place in sorted(shown[:MOST_LISTED])
    ]
    noise = _noise(read) if isinstance(read, Measurement) else None
    unlisted = len(opened.columns) - len(columns)
    return Description("time", columns, unlisted, len(used), clock, noise, faults)


def _clock_in_use(
    recording: Recording, used: list[int], keys: Selection
) -> tuple[DescribedClock | None, _Retiming]:
    """With what puts a column's times on it. It is the file's own if the keys do not fit that."""
    retimed: _Retiming = np.asarray
    timed = (recording.columns[k] for k in (*used, *range(len(recording.columns))))
    first = next((column for column in timed if column.t is not None), None)
    if first is None or first.t is None:
        return None, retimed
    t, source = first.t, first.clock
    if keys.sample_interval is not None:
        with suppress(InputError):
            sound = [recording.columns[k] for k in used if recording.columns[k].t is not None]
            t = on_file_clock(recording, sound or [first])[0]
        with suppress(InputError):
            t, source, retimed = with_interval(t, source, keys, recording.time_unit)
    return _of_clock(t, source, recording.time_unit, keys.time_zero or 0.0), retimed


def _of_column(
    column: RawColumn, is_used: bool, sensor: tuple[float, ...] | None, retimed: _Retiming
) -> DescribedColumn:
    fault = column.fault.faults[0].detail if column.fault else None
    if column.t is None or column.values is None:
        return DescribedColumn(column.name, column.number, column.role, fault=fault)
    t, values = retimed(column.t), mark_gaps(column.values)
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


def _of_unclear_response(table: Recording, faults: tuple[Fault, ...]) -> Description:
    """No column has a role yet, and least of all that of a time."""
    columns = [
        DescribedColumn(column.name, column.number, "other" if column.role == "other" else "spare")
        for column in table.columns[:MOST_LISTED]
    ]
    unlisted = len(table.columns) - len(columns)
    return Description("frequency", columns, unlisted, 0, None, faults=faults)


def _of_survey(survey: Survey, faults: tuple[Fault, ...]) -> Description:
    traces, (count, sources, sensors) = survey_traces(survey), survey.value.shape
    columns = []
    for label, values in zip(traces.labels or (), traces.measured.T, strict=True):
        known = ~np.isnan(values)
        trace = traces.t[known].tolist(), values[known].tolist()
        columns.append(DescribedColumn(label, None, "signal", None, None, *trace))
    facts = DescribedSurvey(
        frequencies=count,
        lowest=float(survey.frequency[0]),
        highest=float(survey.frequency[-1]),
        sources=sources,
        sensors=sensors,
        pairs=int((~np.isnan(survey.value)).any(axis=0).sum()),
        has_points=survey.sources is not None and survey.sensors is not None,
        has_background=survey.background is not None,
    )
    unlisted = 2 * count - len(columns)
    return Description("sensors", columns, unlisted, 2 * count, None, faults=faults, survey=facts)


def _of_response(response: FrequencyResponse, faults: tuple[Fault, ...]) -> Description:
    is_unnamed = response.reference_impedance is None and response.values.shape[1] == 1
    quantity = "response" if is_unnamed else "scattering"
    traces = FluxTraces.of_response(response, quantity, np.zeros(response.values.shape[1]))
    columns = [DescribedColumn("frequency", None, "frequency")] + [
        DescribedColumn(label, None, "signal", t=traces.t.tolist(), values=values.tolist())
        for label, values in zip(traces.labels or (), traces.measured.T, strict=True)
    ]
    clock = _of_clock(response.frequency, "column", "Hz", 0.0)
    return Description("frequency", columns, 0, len(columns) - 1, clock, faults=faults)
