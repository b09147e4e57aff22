"""Minimise a quadratic plus total variation on a grid, by alternating directions (ADMM).

Many problems are solved at once: every array has one of them in each place of its last axis.
The penalty is strength · Σ |∇q|, reweighted three times so that steep edges pay less.
Reference: Boyd and others, Distributed Optimization and Statistical Learning via the Alternating
Direction Method of Multipliers (2011), sections 3.1.1 and 3.4.3.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import along_axes

# A small grid affords more steps, and each brings a jump nearer to a single cell.
FEWEST_STEPS, MOST_STEPS, UPDATES = 240, 900, 4e6
# Over-relaxation, in the range from 1.5 to 1.8 that the reference advises.
RELAXATION = 1.7
# An edge this steep, as a share of the steepest, pays half. So a jump keeps its full height.
EDGE_SHARE = 0.1

Transform = Callable[[Array], Array]
Proximal = Callable[[Array, Array], Array]
"""Takes v and ρ, and minimises the quadratic plus ρ/2 |q - v|²."""


def affordable_steps(values: int) -> int:
    return int(np.clip(UPDATES / values, FEWEST_STEPS, MOST_STEPS))


def differences(values: Array, axes: int) -> Array:
    """Forward differences along each axis, stacked in front, and 0 at the last node."""
    result = np.zeros((axes, *values.shape), values.dtype)
    for k in range(axes):
        along = values.swapaxes(0, k)
        np.subtract(along[1:], along[:-1], out=result[k].swapaxes(0, k)[:-1])
    return result


def _transposed_differences(slopes: Array) -> Array:
    result = -slopes.sum(axis=0)
    for k, along in enumerate(slopes):
        result.swapaxes(0, k)[1:] += along.swapaxes(0, k)[:-1]
    return np.asarray(result)


def steepness(slopes: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("k...,k...->...", slopes, slopes)))


def _smoother(like: Array, balance: float) -> Transform:
    """The inverse of balance − Δ, with no flux through the faces."""
    if like.ndim == 1:
        middle = np.full(len(like), 2 + balance)
        middle[[0, -1]] -= 1
        factors = dpttrf(middle, np.full(len(like) - 1, -1.0))[:2]
        return lambda right: np.ascontiguousarray(dpttrs(*factors, right)[0], like.dtype)
    laplacian = sum(np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in like.shape)))
    denominator = np.expand_dims(balance + laplacian, -1).astype(like.dtype)
    # Cosines make the Laplacian diagonal.
    waves = [np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n) for n in like.shape]
    there = [(wave / np.linalg.norm(wave, axis=1)[:, None]).astype(like.dtype) for wave in waves]
    back = [np.ascontiguousarray(wave.T) for wave in there]
    return lambda right: along_axes(back, along_axes(there, right) / denominator)


def minimise_variation(
    proximal: Proximal,
    start: Array,
    strengths: Array,
    resolved_step: float,
    tick: Callable[[], None],
    steps: int = MOST_STEPS,
) -> Array:
    """`resolved_step` is the phase across one cell of the finest wave that the quadratic fixes.

    The work is done in the precision of `start`.
    """
    axes, strengths = tuple(range(start.ndim)), strengths.astype(start.dtype)
    smooth = np.repeat(start[..., None], len(strengths), axis=-1)
    slopes = differences(smooth, start.ndim)
    threshold = 2 * float(steepness(slopes).mean())
    balance = resolved_step**2
    stiffness = balance * strengths / threshold
    smoothed = _smoother(start, balance)

    value_dual, slope_dual = np.zeros_like(smooth), np.zeros_like(slopes)
    shrinkage = np.full_like(smooth, threshold)
    for step in range(steps):
        fitted = proximal(smooth + value_dual, stiffness)
        wanted = slopes + slope_dual
        sparse = wanted * (1 - shrinkage / np.maximum(steepness(wanted), shrinkage))
        fitted += (RELAXATION - 1) * (fitted - smooth)
        sparse += (RELAXATION - 1) * (sparse - slopes)
        right = balance * (fitted - value_dual) + _transposed_differences(sparse - slope_dual)
        smooth = smoothed(right)
        slopes = differences(smooth, start.ndim)
        value_dual += smooth - fitted
        slope_dual += slopes - sparse
        if step in (steps // 3, steps // 2, 2 * steps // 3):
            steep = steepness(slopes)
            shrinkage = threshold / (1 + steep / (EDGE_SHARE * steep.max(axis=axes) + 1e-30))
        tick()
    return proximal(smooth + value_dual, stiffness)
