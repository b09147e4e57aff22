"""What a record says about its own value at t = 0, and how surely."""

from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.records.extrapolation import WINDOWS, EarlyPolynomial

_FEWEST_SAMPLES, _MOST_BLOCKS = 12, 16
# Of the typical early flux: an allowance for noise that is too slow to show within a window.
_SLOW_NOISE_IN_LONGEST, _SLOW_NOISE_IN_OTHERS = 0.05, 0.5
# Of the largest flux, since an instrument's noise goes with its range.
_SLOW_NOISE_OF_RANGE = 0.05


class Estimates(NamedTuple):
    """Estimates × series. Each value is within its margin of the truth, all but surely."""

    values: Array
    margins: Array


def estimate_start(t: Array, series: Array, crossing: float) -> Estimates:
    ends = np.searchsorted(t, t[0] + crossing * np.array(WINDOWS))
    counts = sorted(set(np.clip(ends, _FEWEST_SAMPLES, None).clip(None, len(t))), reverse=True)
    estimates = [_extrapolate(t[:count], series[:count]) for count in counts]
    estimates.append(_first_sample(t, series))
    values, margins = map(np.array, zip(*estimates, strict=True))
    typical = np.median(np.abs(series[: max(ends[-1], 1)]), axis=0)
    margins[0] += _SLOW_NOISE_IN_LONGEST * typical
    # What a short window shows as a trend may be a swing of slow noise.
    means = [series[:count].mean(axis=0) for count in (*counts[1:], 3)]
    margins[1:] += np.abs(values[1:] - means) + np.maximum(
        _SLOW_NOISE_IN_OTHERS * typical, _SLOW_NOISE_OF_RANGE * np.abs(series).max(axis=0)
    )
    return Estimates(values, margins)


def _standard_errors(freedom: int) -> float:
    """From 8 degrees of freedom on, Student's t is beyond this less than once in 10,000 times."""
    return 4 + 32 / freedom


def _extrapolate(t: Array, series: Array) -> tuple[Array, Array]:
    """A cubic through means of blocks, whose scatter shows correlated noise too."""
    blocks = min(len(t), _MOST_BLOCKS)
    terms = min(4, blocks // 2)
    cubic, freedom = EarlyPolynomial(t, terms, blocks), blocks - terms
    means, weights = cubic.means(series), cubic.weights_at(0.0)
    scatter = np.sqrt(np.square(cubic.residual(means)).sum(axis=0) / freedom)
    value, first = weights @ means, cubic.weights_at(t[0]) @ means
    error = scatter * np.linalg.norm(weights)
    return value, _standard_errors(freedom) * error + np.abs(value - first)


def _first_sample(t: Array, series: Array) -> tuple[Array, Array]:
    """For a coarse record. High differences leave its noise, and little of its signal."""
    early = series[: 2 * _FEWEST_SAMPLES]
    order = min(4, len(early) - 2)
    gain = np.linalg.norm(np.diff(np.eye(order + 1), order))
    differences = np.diff(early, order, axis=0)
    noise = np.sqrt(np.square(differences).mean(axis=0)) / gain
    slope = np.abs(np.diff(early[:4], axis=0) / np.diff(t[: len(early[:4])])[:, np.newaxis])
    # Neighbouring differences share their samples, so about half of them are independent.
    margin = _standard_errors(max(len(differences) // 2, 1)) * noise
    return series[0], margin + 2 * t[0] * slope.max(axis=0)
