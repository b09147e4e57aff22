"""Why a record is not explained, where its residual shows that."""

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_mean
from carleman_engine.records.record import Record
from carleman_engine.records.sensors import describe_point

# A cause is named if it accounts for this share of the residual's power.
MOST = 0.6
# A sensor stands out if its residual is this many times that of all but one of the others.
STANDS_OUT = 2.5
# Crossings over which the noise is averaged away.
SMOOTHING = 0.03


def likely_cause(experiment: Experiment, record: Record, fitted: Array) -> str | None:
    """One or two sentences. `record` and `fitted` are scaled."""
    if not np.isfinite(fitted).all() or len(record.t) < 10:
        return None
    width = max(1, round(SMOOTHING * len(record.t) / np.ptp(record.t)))
    measured, fitted = (moving_mean(each, width) for each in (record.flux, fitted))
    return (
        _one_channel(experiment, measured, fitted)
        or _clock(experiment, record.t, measured, fitted)
        or other_end(experiment)
    )


def other_end(experiment: Experiment) -> str | None:
    """For a string whose sensor was not named, and whose record starts as the other end's would."""
    problem, record, model = experiment.problem, experiment.record, experiment.model
    if problem.sensors or record.sensors.shape != (1, 1) or not model.measured.is_flux:
        return None
    other = 1 - record.sensors
    start = float(np.median(record.flux[: max(3, int(np.searchsorted(record.t, SMOOTHING / 3)))]))
    here, there = experiment.initial_flux[0], model.initial_flux(other, 1 - record.faces)[0]
    if not abs(start - there) + 2 * experiment.noise[0, 0] < abs(start - here) / 2:
        return None
    (point,) = experiment.scaling.user_points(other)
    return (
        "The record starts as the flux at the other end would. If the sensor is there, give "
        f'"sensors": [[{point[0]:g}]].'
    )


def _one_channel(experiment: Experiment, measured: Array, fitted: Array) -> str | None:
    sizes = np.linalg.norm(measured - fitted, axis=0)
    worst, *others = np.argsort(-sizes).tolist()
    if len(others) < 2 or sizes[worst] < STANDS_OUT * sizes[others[1]]:
        return None
    points = experiment.scaling.user_points(experiment.record.sensors)
    distances = np.linalg.norm(measured[:, [worst]] - fitted, axis=0)
    pair, name = others[0], f"{worst + 1} at {describe_point(points[worst])}"
    back = np.linalg.norm(measured[:, pair] - fitted[:, worst])
    if distances[pair] ** 2 + back**2 < (1 - MOST) * (sizes[worst] ** 2 + sizes[pair] ** 2):
        return (
            f"Sensor {name} and sensor {pair + 1} at {describe_point(points[pair])} each read what "
            "the other should, so their columns seem to be swapped."
        )
    return f"Sensor {name} is off by far more than most. Check its channel, or leave it out."


def _clock(experiment: Experiment, t: Array, measured: Array, fitted: Array) -> str | None:
    """The residual of a clock that is off by a + b t is −(a + b t) times the wave's rate."""
    rate, residual = np.gradient(fitted, t, axis=0), (fitted - measured).ravel()
    shapes = np.column_stack([rate.ravel(), (t[:, np.newaxis] * rate).ravel()])
    late, slow = found = np.linalg.lstsq(shapes, residual)[0]
    if not np.sum((shapes @ found) ** 2) > MOST * (residual @ residual):
        return None
    if abs(late) > abs(slow) * t[-1] / 2:
        lag = abs(late + slow * t[-1] / 2) * experiment.scaling.time
        way = "late" if late > 0 else "early"
        return f"The record seems to be about {lag:.2g} {way}. Check the trigger and `time_zero`."
    way = "slower" if slow > 0 else "faster"
    return f"The record runs {way} than the model. Check the clock's rate and `time_scale`."
