"""Incident waves that were recorded beside the sensors."""

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.channels import take_column
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.normal_form import normalise
from carleman_engine.problem.document import Problem
from carleman_engine.problem.samples import Samples
from carleman_engine.problem.signals import Column
from carleman_engine.records.noise import estimate_noise

# Of its peak, and in deviations of its noise. A wave that starts above both has lost its front.
_QUIET_START, _DEVIATIONS = 0.05, 5


def with_recorded_incident(
    problem: Problem, measurement: Measurement
) -> tuple[Problem, Measurement, float]:
    """The problem with samples in place of each column, the rest, and those samples' noise."""
    waves, largest_noise = dict(problem.incident or {}), 0.0
    for face, wave in waves.items():
        if not isinstance(wave, Column):
            continue
        pointer = f"/problem/incident/{face}/column"
        values, measurement = take_column(normalise(measurement), wave.column, pointer)
        t, values = measurement.t * problem.time_scale, values * problem.flux_scale
        noise = estimate_noise(t, values[:, np.newaxis]).absolute
        if abs(values[0]) > max(_QUIET_START * np.abs(values).max(), _DEVIATIONS * noise):
            raise InputError.at(
                pointer,
                f"The incident wave is already {values[0]:.3g} at t = {t[0]:g}, but the body must "
                "be at rest until t = 0, and earlier samples are dropped. Set time_zero so that "
                "the wave begins after 0, and subtract any offset.",
            )
        if t[0] > 0:
            t, values = np.append(0.0, t), np.append(0.0, values)
        waves[face], largest_noise = Samples(t=t, values=values), max(largest_noise, noise)
    return problem.model_copy(update={"incident": waves or None}), measurement, largest_noise
