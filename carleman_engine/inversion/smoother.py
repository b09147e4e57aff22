"""Gaussian process regression of samples on a tensor grid, under a product of Matérn kernels.

Each axis is diagonalised alone, so the cost is that of the axes and not of the grid.
Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), chapters 2 and 5.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.linalg import toeplitz

from carleman_engine.inversion import matern
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import along_axes
from carleman_engine.numerics.interpolation import cubic_matrix

SMOOTHNESS = (1.5, 2.5, 5.0, 30.0)
LENGTHS = matern.WIDTHS[4:21:2]
# The variance, in units of the samples' own, and the noise in units of its first estimate.
AMPLITUDES, NOISES = np.geomspace(1e-2, 1e4, 13), np.geomspace(0.5, 2, 5)
# Of the samples' spread. A smaller noise would drown in the rounding of the kernel.
LEAST_NOISE = 1e-7
# The marginal likelihood trusts that the field is equally smooth everywhere. A rougher kernel that
# is within this deviance of the best is the safer one.
SLACK = 2.0


@dataclass(frozen=True)
class Smoother:
    """The field at even nodes of the unit box is offset + Σ factors · coefficients."""

    offset: float
    factors: tuple[Array, ...]
    """For each axis, nodes × coefficients."""
    coefficients: Array
    deviations: Array
    noise: float
    is_stated: bool

    @classmethod
    def of(
        cls, axes: Sequence[Array], values: Array, noise: float, nodes: int, *, is_stated: bool
    ) -> Self:
        """`axes` has the samples' positions along each."""
        offset, spread = float(values.mean()), float(values.std()) or noise
        noises = max(noise, LEAST_NOISE * spread) * (np.ones(1) if is_stated else NOISES)
        pairs = [np.linalg.qr(cubic_matrix(x, 1 / (nodes - 1), nodes).toarray()) for x in axes]
        data = along_axes([basis.T for basis, _ in pairs], values - offset)
        lost = np.sum((values - offset - along_axes([basis for basis, _ in pairs], data)) ** 2)
        beyond = lost / noises**2 + (values.size - data.size) * np.log(noises**2)
        best, least = None, np.inf
        for smoothness, length in itertools.product(SMOOTHNESS, LENGTHS):
            root = _kernel_root(smoothness, length, nodes)
            parts = [np.linalg.svd(reading @ root) for _, reading in pairs]
            seen = along_axes([left.T for left, _, _ in parts], data)
            gains = reduce(np.multiply.outer, [singular for _, singular, _ in parts])
            for amplitude in AMPLITUDES * spread**2:
                variances = amplitude * gains.ravel() ** 2 + noises[:, np.newaxis] ** 2
                deviances = np.sum(seen.ravel() ** 2 / variances + np.log(variances), 1) + beyond
                deviances += SLACK * SMOOTHNESS.index(smoothness)
                if deviances.min() < least:
                    least, level = deviances.min(), float(noises[deviances.argmin()])
                    best = [root @ right.T for _, _, right in parts], seen, gains, amplitude, level
        assert best is not None
        factors, seen, gains, amplitude, level = best
        padding = [(0, nodes - count) for count in seen.shape]
        seen, gains = np.pad(seen, padding), np.pad(gains, padding)
        variances = 1 / (1 / amplitude + (gains / level) ** 2)
        coefficients = variances * gains * seen / level**2
        return cls(offset, tuple(factors), coefficients, np.sqrt(variances), level, is_stated)

    @property
    def mean(self) -> Array:
        return self.offset + along_axes(self.factors, self.coefficients)

    def draw(self, random: np.random.Generator) -> Array:
        """From the posterior."""
        scatter = self.deviations * random.normal(size=self.deviations.shape)
        return self.offset + along_axes(self.factors, self.coefficients + scatter)


def _kernel_root(smoothness: float, length: float, nodes: int) -> Array:
    distances = np.linspace(0, 1, nodes)[:, np.newaxis]
    row = matern.gaussian_kernel(distances, matern.WIDTHS) @ matern.mixture(smoothness, length)
    values, vectors = np.linalg.eigh(toeplitz(row))
    # Rounding would otherwise pass for detail between the nodes.
    return np.asarray(vectors * np.sqrt(np.where(values > 1e-15 * values.max(), values, 0)))
