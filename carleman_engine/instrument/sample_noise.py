"""Tell the noise or the rounding of a sampled field from its detail."""

from collections.abc import Sequence

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.records.noise import MEDIAN_SQUARE, unit_differences

# White noise has the same size in differences of any order. From one of these orders to the next, a
# wave of four samples to the period falls to half, and a smoother one by more.
ORDERS, PLATEAU = (6, 8), 0.6
FEWEST_SAMPLES, FEWEST_ROUNDED = 16, 8
# Of the field's range. More than this is detail. Less than the second, in the second derivative
# on a side of 1, does no harm.
MOST_NOISE, HARMLESS = 0.02, 1e-3


def sample_noise(axes: Sequence[Array], values: Array) -> float:
    """The standard deviation of a sample, or 0 if the field should be taken as exact."""
    axis = int(np.argmax(values.shape))
    x, lines = axes[axis], np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    if len(x) < FEWEST_ROUNDED:
        return 0.0

    def level(order: int) -> float:
        squares = unit_differences(x, lines, np.arange(len(x) - order), order) ** 2
        return float(np.sqrt(np.median(squares) / MEDIAN_SQUARE))

    noise = _rounding(values)
    if not level(4) > noise / 3:  # Such as the exact corners of a plucked string.
        return 0.0
    if len(x) >= FEWEST_SAMPLES:
        lower, higher = map(level, ORDERS)
        noise = max(noise, higher if higher > PLATEAU * lower else 0.0)
    size = float(np.ptp(values))
    return noise if HARMLESS * size / len(x) ** 2 < noise < MOST_NOISE * size else 0.0


def _rounding(values: Array) -> float:
    """The deviation that the last printed decimal leaves."""
    largest = np.floor(np.log10(np.abs(values).max() or 1.0))
    for unit in 10.0 ** (largest - np.arange(9)):
        if np.abs(values / unit - np.round(values / unit)).max() < 1e-5:
            return float(unit / np.sqrt(12))
    return 0.0
