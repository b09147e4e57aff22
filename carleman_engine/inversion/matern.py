"""The Matérn family of stationary covariances, of smoothness ν and length ℓ.

Its spectral density in d axes is proportional to (1 + k² ℓ² / 2ν)^-(ν + d/2). Equally, it is a
mixture of Gaussian kernels exp(−r² / 2w²) whose w² follow a gamma law of shape ν and mean ℓ².
Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 4.2.
"""

import numpy as np

from carleman_engine.numerics.arrays import Array

WIDTHS = 0.005 * 2 ** (np.arange(23) / 2)
"""Of the Gaussian kernels, on a side of 1: from about a cell to far beyond the body."""
# Of the largest variance. It keeps a prior's precision within what a float can add up.
SMALLEST_DENSITY = 1e-20


def density(
    smoothness: float | Array, length: float | Array, wavenumbers: Array, dimension: int
) -> Array:
    """The spectral density, as a share of its value at k = 0."""
    base = 1 + (wavenumbers * length) ** 2 / (2 * smoothness)
    return np.asarray(np.maximum(base ** -(smoothness + dimension / 2), SMALLEST_DENSITY))


def mixture(smoothness: float, length: float) -> Array:
    """The share of each of WIDTHS."""
    ratio = (WIDTHS / length) ** 2
    shares = np.exp(smoothness * (np.log(ratio) - ratio + 1))
    return np.asarray(shares / shares.sum())


def gaussian_kernel(distances: Array, width: float | Array) -> Array:
    return np.asarray(np.exp(-((distances / width) ** 2) / 2))
