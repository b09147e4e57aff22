"""Match a measurement to its problem, and catch the usual mistakes before any work is done."""

from dataclasses import replace

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats import lookup
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.selection import apply_reading_keys
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import FIELD_NAMES, Problem
from carleman_engine.problem.field import Field
from carleman_engine.records.boundary import check_boundary
from carleman_engine.records.drives import check_drives
from carleman_engine.records.expected_flux import Expected, expected_flux
from carleman_engine.records.gaps import close_gaps
from carleman_engine.records.record import Record
from carleman_engine.records.sensors import (
    ON_FACE,
    default_sensor,
    describe_point,
    kind_at,
    place_for,
)
from carleman_engine.records.sign_and_unit import check_sign_and_unit
from carleman_engine.records.timing import check_times, refuse_double_conversion, without_rounding

_PROBLEM_SENSORS = "/problem/sensors"


@np.errstate(all="ignore")
def match(problem: Problem, measurement: Measurement) -> Record:
    measurement = apply_reading_keys(problem, measurement)
    refuse_double_conversion(problem, measurement)
    points, pointer = _points(problem, measurement)
    placed = place_for(problem, points, pointer)
    _refuse_twins(placed.sensors, pointer)
    record = close_gaps(
        Record(
            without_rounding(measurement.t, problem.time_zero) * problem.time_scale,
            np.ascontiguousarray(measurement.flux[:, placed.kept] * problem.flux_scale),
            placed.sensors,
            placed.faces,
            (*measurement.warnings, *placed.warnings),
        )
    )
    check_times(problem, record.t)
    fields: dict[str, Field] = {name: f for name in FIELD_NAMES if (f := problem.field(name))}
    check_drives(problem, record.t)
    if "boundary_value" in fields:
        check_boundary(problem, fields["initial_displacement"], fields["boundary_value"], record.t)
    is_at_held_faces = all(kind_at(problem, face) == "fixed" for face in set(record.faces.tolist()))
    if (problem.measured or "flux") != "flux" or not is_at_held_faces:
        # Only the flux at a fixed face has a start that w0 gives.
        record = _without_constants(record, Expected(*np.ones((3, len(record.faces))) * np.inf))[0]
    else:
        record, expected = _without_constants(record, expected_flux(problem, record, fields))
        if not (problem.sensor_response and problem.sensor_response.highpass):
            check_sign_and_unit(
                problem, record, expected, _mirrored(problem, measurement, record, fields)
            )
    if measurement.before is None:
        return record
    kept = set(map(tuple, record.sensors.tolist()))
    columns = np.flatnonzero(placed.kept)[
        [tuple(point) in kept for point in placed.sensors.tolist()]
    ]
    t, flux = measurement.before[:, :1], measurement.before[:, 1 + columns]
    return replace(record, before=np.hstack([t * problem.time_scale, flux * problem.flux_scale]))


def _mirrored(
    problem: Problem, measurement: Measurement, record: Record, fields: dict[str, Field]
) -> Expected | None:
    """What the other end of a string would read, if the sensor's end was only assumed."""
    if problem.dimension > 1 or problem.sensors or measurement.sensors is not None:
        return None
    other = replace(record, sensors=sum(problem.domain[0]) - record.sensors, faces=1 - record.faces)
    return (
        expected_flux(problem, other, fields) if problem.faces[other.faces[0]] == "fixed" else None
    )


def _points(problem: Problem, measurement: Measurement) -> tuple[Array, str]:
    """The sensor of each column, and the pointer to where they were given."""
    columns, in_file = measurement.flux.shape[1], measurement.sensors
    # Programs that work in 3D write a constant z for a 2D model.
    if in_file is not None and not np.ptp(in_file[:, problem.dimension :], axis=0).any():
        in_file = in_file[:, : problem.dimension]
    if problem.sensors is None:
        if in_file is not None:
            return in_file, "/measurement/sensors"
        if problem.dimension == 1 and columns == 1:
            return default_sensor(problem), _PROBLEM_SENSORS
        raise InputError.at(
            _PROBLEM_SENSORS,
            f"The measurement has {columns} flux column{'s' * (columns > 1)} and does not say "
            'where the sensors are. List one boundary point for each column under "sensors". '
            "If some columns are not sensors, list those that are under `columns`.",
        )
    listed = np.array(problem.sensors)
    if len(listed) != columns:
        spare = [channel for channel in measurement.channels if channel.role == "spare"]
        raise InputError.at(
            _PROBLEM_SENSORS,
            f"The problem lists {len(listed)} sensor{'s' * (len(listed) > 1)}, but the measurement "
            f"has {columns} flux column{'s' * (columns > 1)}. Give one sensor for each column. "
            "If some columns are not sensors, list those that are under `columns`."
            + f" These are not in use: {lookup.listed(spare)}."
            * bool(spare),
        )
    if in_file is None:
        return listed, _PROBLEM_SENSORS
    _require_same_points(problem, listed, in_file)
    return in_file, "/measurement/sensors"


def _require_same_points(problem: Problem, listed: Array, in_file: Array) -> None:
    """In any order: the file knows which column belongs to which point."""
    sides = np.diff(problem.domain).ravel()
    if listed.shape == in_file.shape:
        if (np.abs(listed - in_file) <= ON_FACE * sides).all():
            return
        from scipy.spatial import KDTree  # slow to import

        ours, theirs = (np.clip(points / sides, -1e100, 1e100) for points in (listed, in_file))
        distances = KDTree(ours).query(theirs, p=np.inf)[0]
        if distances.max() <= ON_FACE:
            return
        in_file = in_file[distances > ON_FACE]
    raise InputError.at(
        _PROBLEM_SENSORS,
        f"The measurement has a sensor at {describe_point(in_file[0])}, which the problem does "
        'not list. Remove "sensors" from the problem to use those of the file, or correct either.',
    )


def _refuse_twins(sensors: Array, pointer: str) -> None:
    ordered = sensors[np.lexsort(sensors.T)]
    twins = (ordered[1:] == ordered[:-1]).all(axis=1)
    if twins.any():
        raise InputError.at(
            pointer,
            f"Two sensors are at {describe_point(ordered[twins.argmax()])}. "
            "Correct one position, or average their columns into one.",
        )


def _without_constants(record: Record, expected: Expected) -> tuple[Record, Expected]:
    """A constant column is a dead channel, unless it is a quiet spot on a face with others."""
    constant = (record.flux == record.flux[0]).all(axis=0)
    if not constant.any():
        return record, expected
    quiet = (record.flux[0] == 0) & (np.abs(expected.value) <= 1e-3 * np.abs(record.flux).max())
    dead = constant & ~(quiet & np.isin(record.faces, record.faces[~constant]))
    if dead.any():
        sensor = dead.argmax()
        raise fault(
            f"The flux of the sensor at {describe_point(record.sensors[sensor])} is constant: "
            f"{record.flux[0, sensor]:g} at every time. The channel may be dead, or the wrong "
            "column exported. Export it again with all its digits, or remove it and its sensor."
        )
    notice = Notice(
        "samples_skipped",
        f"Skipped {constant.sum()} of {len(constant)} sensors whose flux is zero at every time, "
        f"the first at {describe_point(record.sensors[constant.argmax()])}. "
        "Check that they were connected.",
    )
    kept = ~constant
    live = replace(
        record,
        flux=np.ascontiguousarray(record.flux[:, kept]),
        sensors=record.sensors[kept],
        faces=record.faces[kept],
        warnings=(*record.warnings, notice),
    )
    return live, Expected(*(values[kept] for values in expected))
