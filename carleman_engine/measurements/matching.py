"""Match a measurement to its problem."""

from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Measurement, Record
from carleman_engine.measurements.sensors import place_sensors
from carleman_engine.problem.document import Problem


def match(problem: Problem, measurement: Measurement) -> Record:
    measurement = normalise(measurement)
    points = problem.sensors or measurement.sensors
    placed = place_sensors(
        [[problem.domain[0][1]]] if points is None else points, problem.domain, "/problem/sensors"
    )
    t, flux = measurement.t * problem.time_scale, measurement.flux * problem.flux_scale
    return Record(t, flux[:, placed.kept], placed.sensors, placed.faces, placed.warnings)
