"""The widening bands of frequency that the quick start goes through, and the grid of each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid.experiments import GridExperiments
from carleman_engine.waves.orders import lag_of

# In radians for each crossing. Over a third of the body, a speed 40% off moves this by a radian.
LOWEST_CUTOFF = 12.0
# Crossings after the pulse. By then it has reached every sensor, and later echoes are less linear.
SPAN = 1.5
# Cells along a side that are tried, and the most values of one wave, which is kept: 100 MB.
CELLS, MOST_VALUES = np.arange(16.0, 257), 2.5e7
_PROBE_SAMPLES = 512


class Precision(NamedTuple):
    error: float
    """The share of the record that the grid may miss."""
    steps: int
    spare_speed: float
    """The time step leaves the speed this much room to grow."""


# An early band only has to bring the next one within reach, so it gets the least.
EARLY, MIDDLE, LAST = Precision(0.02, 6, 1.3), Precision(0.01, 12, 1.1), Precision(0.005, 30, 1.05)
# The last cutoff, over the pulses' own frequency. It passes nine tenths of a Gaussian's energy.
LAST_CUTOFF = 1.6


class FrequencyBand(NamedTuple):
    cutoff: float
    frequency: float
    """The root mean square one of the pulses in it."""
    grid: Grid
    order: int
    precision: Precision


def low_pass(frequencies: Array, cutoff: float) -> Array:
    return np.asarray(np.exp(-((frequencies / cutoff) ** 4) / 2))


def widening_bands(experiments: GridExperiments, highest: float) -> Iterator[FrequencyBand]:
    """Each early one has twice the cutoff of the one before. They end where a grid is too dear."""
    sides, order = (
        experiments.models[0].sides,
        min(each.highest_order for each in experiments.models),
    )
    duration = max(activity.strong for activity in experiments.activities) + SPAN
    frequencies, power = _spectrum(experiments, min(duration, *experiments.durations))
    # An echo has travelled half of the span, on average.
    squared_errors = np.minimum(lag_of(order, frequencies, SPAN / 2, CELLS[:, None]), 1) ** 2

    def shares(cutoff: float) -> Array:
        passed = power * low_pass(frequencies, cutoff) ** 2
        return np.asarray(passed / passed.sum())

    typical = math.sqrt(shares(highest) @ frequencies**2)
    if not typical > 0:
        return
    early = LOWEST_CUTOFF * 2.0 ** np.arange(math.log2(typical / LOWEST_CUTOFF))
    typical = max(typical, LOWEST_CUTOFF)
    for cutoff, precision in (
        *((each, EARLY) for each in early),
        (typical, MIDDLE),
        (LAST_CUTOFF * typical, LAST),
    ):
        fine_enough = CELLS[squared_errors @ shares(cutoff) < precision.error**2]
        grid = Grid.even(sides, fine_enough.min(initial=CELLS[-1]))
        if grid.size * duration / grid.stable_step() > MOST_VALUES or min(grid.cells) < order:
            return
        frequency = math.sqrt(shares(cutoff) @ frequencies**2)
        yield FrequencyBand(cutoff, frequency, grid, order, precision)


def _spectrum(experiments: GridExperiments, duration: float) -> tuple[Array, Array]:
    """Of the slope of a wave from these pulses, in 2D. Differences take a step's last value out."""
    t = np.linspace(0, duration, _PROBE_SAMPLES)
    rises = np.diff([pulse.signal(t) for model in experiments.models for pulse in model.pulses])
    power = np.sum(np.abs(np.fft.rfft(rises, 2 * len(t))) ** 2, axis=0)
    frequencies = 2 * np.pi * np.fft.rfftfreq(2 * len(t), t[1])
    return frequencies, power / np.maximum(frequencies, LOWEST_CUTOFF)
