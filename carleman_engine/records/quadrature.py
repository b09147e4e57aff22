"""Reduce a dense sweep over frequency to few points, with next to no loss and no bias.

A straight line through the samples of a bin, read one standard deviation either side of their mean
frequency, gives the response itself there unless it has a cubic term: these are Gauss's points.
The two readings are independent, and each has the noise of half the samples. A bin whose cubic term
shows above the noise is split.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from carleman_engine.numerics.arrays import Array, ComplexArray, Mask
from carleman_engine.records.noise import MEDIAN_SQUARE, ORDER, unit_differences

# Fewer samples than this leave too little to test the cubic term on, and are kept as they are.
FEWEST_IN_BIN = 6
# The cubic term is complex, so chance passes 5 times its noise power once in 150 bins.
CUBIC_LIMIT = 5
# The noise changes slowly over the band, and a median of so many differences is good to a fifth.
NOISE_WINDOW = 101
# Steps that differ by less than this share are even, but for rounding.
EVEN = 0.01
# Differences that show so many times the power that lies between the echoes have not seen noise.
TURNING = 4


class Sweep(NamedTuple):
    frequency: Array
    values: ComplexArray
    """Frequencies × series."""
    variance: Array
    """Of the real part and of the imaginary part of each value."""
    counts: Array
    """The samples that each point stands for."""

    def rows(self, which: slice | Mask) -> "Sweep":
        return Sweep._make(column[which] for column in self)


def sweep_noise(frequency: Array, values: ComplexArray) -> Array:
    """The variance of either part of each value, from high differences of its neighbours."""
    if len(frequency) <= 2 * ORDER:
        return np.zeros(values.shape)
    starts = np.arange(len(frequency) - ORDER)
    parts = (unit_differences(frequency, part, starts) ** 2 for part in (values.real, values.imag))
    span = (min(NOISE_WINDOW, len(starts)), 1)
    variance = sum(median_filter(part, span, mode="reflect") for part in parts) / 2
    variance = np.pad(variance / MEDIAN_SQUARE, ((ORDER // 2, ORDER // 2), (0, 0)), mode="edge")
    steps, window = np.diff(frequency), np.hanning(len(frequency))[:, np.newaxis]
    if np.ptp(steps) > EVEN * steps.mean():
        return variance
    # A far echo turns so fast that it passes for noise. It has but one delay, and noise has all.
    powers = np.abs(np.fft.fft(window * values, axis=0)) ** 2 / np.sum(window**2)
    floor = np.median(powers, axis=0) / (2 * np.log(2))
    return np.where(np.median(variance, axis=0) > TURNING * floor, floor, variance)


def reduce_sweep(sweep: Sweep, width: float) -> Sweep:
    """No bin is wider than `width`."""
    labels = np.floor((sweep.frequency - sweep.frequency[0]) / width)
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    parts = [part for ends in pairwise(edges) for part in _reduce_bin(sweep, *ends)]
    return Sweep._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _reduce_bin(sweep: Sweep, first: int, last: int) -> list[Sweep]:
    own = sweep.rows(slice(first, last))
    count = last - first
    if count < FEWEST_IN_BIN:
        return [own]
    mean, spread = own.frequency.mean(), own.frequency.std()
    u = (own.frequency - mean) / spread
    cubic = np.linalg.qr(np.vander(u, 4, increasing=True))[0][:, 3]
    variance = own.variance.mean(axis=0)
    if (np.abs(cubic @ own.values) ** 2 > 2 * CUBIC_LIMIT * variance).any():
        middle = (first + last) // 2
        return _reduce_bin(sweep, first, middle) + _reduce_bin(sweep, middle, last)
    # Uneven samples are skewed, and that moves the points.
    skew = np.mean(u**3) / 2
    points = skew + np.array([-1, 1]) * np.sqrt(1 + skew**2)
    counts = count / (1 + points**2)
    values = (1 + np.outer(points, u)) / count @ own.values
    return [Sweep(mean + spread * points, values, np.outer(1 / counts, variance), counts)]
