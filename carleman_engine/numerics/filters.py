"""Moving windows, placed as in `scipy.ndimage`, whose import takes longer than a 1D solve."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from carleman_engine.numerics.arrays import Array

Ends = Literal["edge", "symmetric"]
"""How the values go on past their ends, in the terms of `numpy.pad`."""


def moving_sum(values: Array, weights: Array, ends: Ends = "symmetric") -> Array:
    """Σ_k weights[k] · values[i + k - len(weights) // 2], along the first axis."""
    padded = _padded(values, len(weights), ends)
    return np.asarray(sliding_window_view(padded, len(weights), axis=0) @ weights)


def moving_mean(values: Array, width: int, ends: Ends = "symmetric") -> Array:
    """Along the first axis, at a cost that does not grow with the width."""
    padded = _padded(values, width, ends)
    # What enters less what leaves: a sum over all that came before would round small means away.
    padded[width:] -= padded[:-width]
    return np.asarray(np.cumsum(padded, axis=0)[width - 1 :] / width)


def box_mean(values: Array, width: int) -> Array:
    """Over `width` nodes along every axis."""
    for _ in range(values.ndim):
        values = np.moveaxis(moving_mean(values, width), 0, -1)
    return values


def _padded(values: Array, width: int, ends: Ends) -> Array:
    rows = np.arange(-(width // 2), len(values) + (width - 1) // 2)
    if ends == "symmetric":
        rows %= 2 * len(values)
        rows = np.minimum(rows, 2 * len(values) - 1 - rows)
    return np.asarray(np.take(values, rows, axis=0, mode="clip"), dtype=float)


def moving_median(values: Array, width: int) -> Array:
    """Of one series, mirrored at its ends. The width is odd."""
    padded = np.pad(values, width // 2, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, width), axis=1))


def fast_length(least: int) -> int:
    """A length for a Fourier transform, with no prime factor above 5."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
