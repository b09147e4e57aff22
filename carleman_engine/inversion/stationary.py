"""Stationary Matérn priors, as covariances of the modes.

A spectrum treats the modes as independent, which makes it too sure of the field at the
boundary. These do not. Each is a mixture of Gaussian kernels, which are products over the axes.
"""

from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import toeplitz
from scipy.linalg.blas import daxpy
from scipy.linalg.lapack import dpstrf

from carleman_engine.inversion.matern import WIDTHS, gaussian_kernel
from carleman_engine.inversion.modes import Modes, beam_modes, beam_projection
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid


@lru_cache(maxsize=6)
def _along_axis(highest: int, side: float) -> tuple[Array, Array]:
    """For each width: the covariance of the beam modes, and the variance that they leave out."""
    cells = 4 * highest
    x = np.linspace(0, side, cells + 1)
    modes, projection = beam_modes(highest, cells), beam_projection(highest, cells)
    covariances, left_out = [], []
    for width in WIDTHS:
        # Subnormal numbers would slow the products down many times.
        kernel = toeplitz(gaussian_kernel(np.minimum(x, 12 * width), width))
        with_nodes = kernel @ projection.T
        covariances.append(projection @ with_nodes)
        left_out.append(1 + np.sum((modes @ covariances[-1] - 2 * with_nodes) * modes, axis=1))
    return np.array(covariances), np.clip(left_out, 0, 1)


class StationaryPriors:
    """Of variance 1. The constant mode is left out."""

    def __init__(self, modes: Modes) -> None:
        self._axes = list(map(_along_axis, modes.highest, modes.sides))
        self._numbers, self._covariances = modes.numbers[:, 1:], dict[int, Array]()

    def _covariance(self, width: int) -> Array:
        if width not in self._covariances:
            pairs = zip(self._axes, self._numbers, strict=True)
            factors = (along[width].take(own, 0).take(own, 1) for (along, _), own in pairs)
            self._covariances[width] = reduce(np.multiply, factors)
        return self._covariances[width]

    def factor(self, shares: Array) -> Array:
        """F with F Fᵀ the covariance, and as few columns as its rank."""
        total = np.zeros(self._numbers.shape[1] ** 2)
        for width in np.flatnonzero(shares > 1e-18).tolist():
            total = daxpy(self._covariance(width).ravel(), total, a=shares[width])
        upper, order, rank, _ = dpstrf(
            total.reshape(self._numbers.shape[1], -1).T, overwrite_a=True
        )
        return np.asarray(np.triu(upper[:rank]).T[np.argsort(order)])

    def left_out(self, variances: Array, grid: Grid) -> Array:
        """The variance at each node that no mode carries, given the variance at each width."""
        total = np.zeros(grid.shape)
        for number, variance in enumerate(variances):
            kept = [
                1 - np.interp(x / x[-1], np.linspace(0, 1, rest.shape[1]), rest[number])
                for x, (_, rest) in zip(grid.axes, self._axes, strict=True)
            ]
            total += variance * (1 - reduce(np.multiply.outer, kept))
        return total
