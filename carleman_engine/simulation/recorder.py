"""What the instrument makes of a perfect reading: its filter, its clock and its noise."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.formats.measurement import Measurement
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.problem.instrument import SensorResponse
from carleman_engine.simulation.columns import named_channels
from carleman_engine.simulation.request import Readings, Request

# The paper's noise level α is twice the standard deviation.
_PAPER_DEVIATION = 0.5


@dataclass(frozen=True)
class AddedNoise:
    level: float
    """The paper's α."""
    floor: float
    """A standard deviation, as a share of the record's largest value."""
    random: np.random.Generator

    def added_to(self, values: Array) -> Array:
        noisy = values * (1 + self.level * self.random.normal(0, _PAPER_DEVIATION, values.shape))
        if self.floor:
            noisy += self.random.normal(0, self.floor * np.abs(values).max(), values.shape)
        return noisy


def record(request: Request, readings: Readings, duration: float, noise: AddedNoise) -> Measurement:
    """With the problem's scales and its `time_zero` undone, so that it reads the record back."""
    problem, values = request.problem, readings.values
    if problem.sensor_response:
        values = _filtered(values, readings.time_step, problem.sensor_response)
    count = request.samples or readings.samples
    if problem.sample_interval:
        step = problem.sample_interval * problem.time_scale
        t: Array = np.linspace(0, step * (count - 1), count)
    else:
        t = np.linspace(0, duration, count)
    values = noise.added_to(cubic_matrix(t, readings.time_step, len(values)) @ values)
    return Measurement(
        t / problem.time_scale + (problem.time_zero or 0.0),
        values / problem.flux_scale,
        readings.placement.sensors,
        warnings=readings.placement.warnings,
        channels=named_channels(columns, values.shape[1])
        if (columns := problem.selection.columns)
        else (),
    )


def _filtered(values: Array, time_step: float, response: SensorResponse) -> Array:
    """The filter has settled on the first value, as it has while the body is held."""
    from scipy import signal  # slow to import

    for kind, corner in (("lowpass", response.lowpass), ("highpass", response.highpass)):
        if corner:
            # With the bilinear transform: of second order in the step, like the waves.
            analog = signal.butter(response.order, 2 * np.pi * corner, kind, True, "zpk")
            sections = signal.zpk2sos(*signal.bilinear_zpk(*analog, 1 / time_step))
            settled = values[0] if kind == "lowpass" else 0
            values = settled + signal.sosfilt(sections, values - values[0], axis=0)
    return values
