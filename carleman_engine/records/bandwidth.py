"""The highest frequency at which a record in time holds more than noise."""

import numpy as np
from scipy.fft import dct

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_mean

# The spectrum is averaged over so many frequencies. Noise then reaches the level below once in 1e8.
_SMOOTHING, _ABOVE_NOISE = 25, 3.5
# The last share of the record is faded out, so that its end is no edge.
_FADED = 0.15


def bandwidth(t: Array, values: Array, deviation: Array, tolerance: float) -> float:
    """In radians per unit of time. Beyond it lies `tolerance` of the record's size, or noise."""
    even = np.linspace(t[0], t[-1], len(t))
    fade = np.sin(np.pi / 2 * np.clip((t[-1] - even) / (_FADED * (t[-1] - t[0])), 0, 1) ** 2) ** 2
    highest = 0
    for series, noise in zip(values.T, deviation.T, strict=True):
        power = dct(fade * np.interp(even, t, series), norm="ortho") ** 2
        shows = moving_mean(power, _SMOOTHING) > _ABOVE_NOISE * np.mean(noise**2)
        beyond = np.cumsum((power * shows)[::-1])
        highest = max(highest, int(np.count_nonzero(beyond > tolerance**2 * power.sum())))
    return np.pi * highest / float(t[-1] - t[0])
