"""The posterior of several fields at the nodes of a grid, for data that see few directions.

With the data's curvature H = Z Zᵀ and the prior's covariance R Rᵀ, Woodbury's identity gives the
covariance R (I − Y (I + Yᵀ Y)⁻¹ Yᵀ) Rᵀ, where Y = Rᵀ Z. No matrix is nodes × nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpstrf, dtrtri

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, along_axes

# A curvature that was summed in single precision is rounding below this share of its largest.
ROUNDING = 1e-7


class NodalPrior(Protocol):
    """Of one field with mean 0 and covariance R Rᵀ. Its nodes are in a row."""

    def penalty(self, field: Array) -> float: ...

    def whiten(self, columns: Array) -> Array:
        """Apply Rᵀ."""

    def colour(self, columns: Array) -> Array:
        """Apply R."""

    def variance(self) -> Array: ...


@dataclass(frozen=True)
class ModalPrior:
    """Independent coefficients of cosines."""

    modes: Cosines
    grid: Grid
    variances: Array

    def penalty(self, field: Array) -> float:
        coefficients = self.modes.fit(field.reshape(self.grid.shape), self.grid)
        return float(np.sum(coefficients**2 / self.variances))

    def whiten(self, columns: Array) -> Array:
        at_nodes = columns.reshape(*self.grid.shape, *columns.shape[1:])
        return np.asarray(
            (np.sqrt(self.variances) * self.modes.gradient_from(at_nodes, self.grid).T).T
        )

    def colour(self, columns: Array) -> Array:
        at_nodes = self.modes.on_grid((np.sqrt(self.variances) * columns.T).T, self.grid)
        return at_nodes.reshape(-1, *columns.shape[1:])

    def variance(self) -> Array:
        squares = [matrix**2 for matrix in self.modes.matrices(self.grid)]
        return along_axes(squares, self.modes.spread(self.variances)).ravel()


def seen_directions(block: Array, modes: Cosines, grid: Grid, heights: Array) -> list[Array]:
    """Z, as nodes × directions for each field, from the curvature between the fields' modes.

    A direction is left out if χ² hardly notices a change along it as large as that of one node
    by its field's entry of `heights`.
    """
    scale = np.repeat(heights, modes.count) / np.sqrt(grid.size)
    scaled = scale[:, None] * block * scale
    largest = scaled.diagonal().max()
    least = np.clip(0.01, ROUNDING * largest, 1e-3 * largest)
    upper, order, rank, _ = dpstrf(scaled, tol=least, overwrite_a=True)
    factor = np.zeros((len(block), max(rank, 1)))
    factor[order - 1, :rank] = np.triu(upper[:rank]).T
    parts = np.split(factor / (grid.size * scale[:, None]), len(heights))
    return [modes.on_grid(part, grid).reshape(grid.size, -1) for part in parts]


class LowRankPosterior:
    """Arrays are fields × nodes."""

    def __init__(self, directions: Sequence[Array], priors: Sequence[NodalPrior]) -> None:
        self._directions, self._priors = directions, priors
        self._white = [prior.whiten(z) for prior, z in zip(priors, directions, strict=True)]
        self._grams = [white.T @ white for white in self._white]
        whole = np.eye(len(self._grams[0])) + sum(self._grams)
        self._root = dtrtri(cholesky(whole, check_finite=False))[0]
        """Times its own transpose, (I + Yᵀ Y)⁻¹."""

    def mean(self, point: Array, gradient: Array) -> Array:
        """For this gradient of χ²/2 at a point."""
        pulls = [prior.whiten(row) for prior, row in zip(self._priors, gradient, strict=True)]
        seen = self.seen(point) + sum(
            y.T @ pull for y, pull in zip(self._white, pulls, strict=True)
        )
        shares = self._root @ (self._root.T @ seen)
        parts = zip(self._priors, self._white, pulls, strict=True)
        return np.array([prior.colour(white @ shares - pull) for prior, white, pull in parts])

    def seen(self, fields: Array) -> Array:
        """Zᵀ fields."""
        return np.asarray(sum(row @ z for row, z in zip(fields, self._directions, strict=True)))

    @cached_property
    def freedoms(self) -> list[float]:
        """For each field, the number of directions that the data determine."""
        inverse = self._root @ self._root.T
        return [float(np.vdot(gram, inverse)) for gram in self._grams]

    def variance(self) -> Array:
        pairs = zip(self._priors, self._white, strict=True)
        left = [
            prior.variance() - np.sum(prior.colour(white @ self._root) ** 2, axis=1)
            for prior, white in pairs
        ]
        return np.asarray(np.maximum(left, 0))
