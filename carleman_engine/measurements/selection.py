"""Apply the keys that say which part of a file to use, and what its clock means."""

from carleman_engine.errors import InputError
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Measurement
from carleman_engine.problem.document import Problem


def apply_reading_keys(problem: Problem, measurement: Measurement) -> Measurement:
    for key in ("columns", "time_zero", "time_window", "sample_interval"):
        if getattr(problem, key) is not None:
            raise InputError.at(f"/problem/{key}", "This key is not built. Remove it.")
    return normalise(measurement)
