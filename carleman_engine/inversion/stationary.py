"""Stationary Matérn priors, as covariances of the modes.

A spectrum treats the modes as independent, which makes it too sure of the field at the
boundary. These do not. Each is a mixture of Gaussian kernels, which are products over the axes.
"""

from functools import lru_cache, reduce

import numpy as np
from scipy.linalg.lapack import dpstrf

from carleman_engine.arrays import Array
from carleman_engine.inversion.matern import WIDTHS, gaussian_kernel
from carleman_engine.inversion.modes import Modes, beam_modes, beam_projection
from carleman_engine.numerics.grid import Grid


@lru_cache(maxsize=6)
def _along_axis(highest: int, side: float) -> tuple[Array, Array]:
    """For each width: the covariance of the beam modes, and the variance that they leave out."""
    cells = 4 * highest
    x = np.linspace(0, side, cells + 1)
    projection = beam_projection(highest, cells)
    rest = np.eye(cells + 1) - beam_modes(highest, cells) @ projection
    covariances, left_out = [], []
    for width in WIDTHS:
        kernel = gaussian_kernel(x[:, None] - x, width)
        covariances.append(projection @ kernel @ projection.T)
        left_out.append(np.sum(rest @ kernel * rest, axis=1))
    return np.array(covariances), np.clip(left_out, 0, 1)


class StationaryPriors:
    """Of variance 1. The constant mode is left out."""

    def __init__(self, modes: Modes) -> None:
        self._axes = list(map(_along_axis, modes.highest, modes.sides))
        self._covariances = np.ones((len(WIDTHS), modes.count - 1, modes.count - 1))
        for (along, _), numbers in zip(self._axes, modes.numbers[:, 1:], strict=True):
            for covariance, factor in zip(self._covariances, along, strict=True):
                covariance *= factor[numbers][:, numbers]

    def factor(self, shares: Array) -> Array:
        """F with F Fᵀ the covariance, and as few columns as its rank."""
        upper, order, rank, _ = dpstrf(np.tensordot(shares, self._covariances, 1))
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
