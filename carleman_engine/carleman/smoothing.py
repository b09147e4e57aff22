"""Gaussian smoothing in time of a difference of fluxes, which is zero at t = 0."""

import math

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_sum

# The method differentiates the record, and a derivative wants more smoothing than its values do.
DERIVATIVE_FACTOR = 1.3
# In samples. A narrower kernel gives its neighbours no weight.
_NARROWEST = 0.1
# In crossings. A wider one would remove the lowest modes of the body too.
_WIDEST = 0.12
# One width serves all sensors, and so many give its risk well enough.
_MOST_SENSORS_TRIED = 32
# Beyond this a Gaussian has less than 1e-4 of its weight.
_KERNEL_WIDTHS = 4


def smooth(values: Array, width: float) -> Array:
    """Smooth along the first axis, with a width in samples. The kernel is centred and normalised.

    Straight lines through the origin come back unchanged. Reflecting about the end samples instead
    would spread their noise over a whole kernel.
    """
    if width < _NARROWEST:
        return values
    count = min(math.ceil(_KERNEL_WIDTHS * width), len(values) - 1)
    last = values[-max(2, min(math.ceil(2 * width), len(values))) :]
    centred = np.arange(len(last)) - (len(last) - 1) / 2
    end = (1 / len(last) + centred * centred[-1] / np.sum(centred**2)) @ last  # of a fitted line
    padded = np.concatenate([-values[count:0:-1], values, 2 * end - values[::-1][1 : count + 1]])
    bell = np.exp(-0.5 * (np.arange(-count, count + 1) / width) ** 2)
    return moving_sum(padded, bell / bell.sum())[count:-count]


def choose_width(values: Array, deviation: Array, time_step: float, sample_step: float) -> float:
    """The width, in time, of least estimated error by Stein's formula. Zero for a clean record.

    `deviation` is that of the record's own samples, `sample_step` apart.
    """
    every = 1 + values.shape[1] // _MOST_SENSORS_TRIED
    values, deviation = values[:, ::every], deviation[:, ::every]
    if not deviation.min() > 0:
        return 0.0
    resolution = max(time_step, sample_step)
    best_width, least_risk = 0.0, 2 * sample_step / resolution
    width = 0.7 * resolution
    while width <= _WIDEST:
        removed = float(np.mean(((values - smooth(values, width / time_step)) / deviation) ** 2))
        if not removed < least_risk:
            break
        risk = removed + 2 * sample_step / (math.sqrt(2 * math.pi) * width)
        if risk < least_risk:
            best_width, least_risk = width, risk
        width *= 1.2
    return DERIVATIVE_FACTOR * best_width
