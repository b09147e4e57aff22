"""The posterior of several fields at the nodes of a grid, for data that see few directions.

With the data's curvature H = Z Zᵀ and the prior's covariance R Rᵀ, Woodbury's identity gives the
covariance R (I − Y (I + Yᵀ Y)⁻¹ Yᵀ) Rᵀ, where Y = Rᵀ Z. No matrix is nodes × nodes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dpstrf, dtrtri

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, along_axes
from carleman_engine.runtime.threads import in_threads

# A curvature is rounding below this share of its largest.
ROUNDING = 1e-12
# In χ², or as a share of the most that it notices if that is less.
UNNOTICED = 0.01
# Roundings of its diagonal, which keep a Gram matrix positive definite.
STIFFENING = 30
# The large products are cut into this many, for threads. A fixed number keeps their sums alike.
SHARES = 2


@dataclass(frozen=True)
class Quadratic:
    """χ²/2 about a model."""

    point: Array
    """Fields × nodes."""
    gradient: Array
    block: Array
    """Both are in the modes of all fields."""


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


class Seen(NamedTuple):
    """χ² ≈ const + |Zᵀ x − values|², for the fields x."""

    directions: list[Array]
    """Z, as nodes × directions for each field."""
    values: Array

    @classmethod
    def of(cls, quadratic: Quadratic, modes: Cosines, grid: Grid, heights: Array) -> Self:
        """Without the directions in which χ² hardly notices a step of one node by its `heights`."""
        scale = np.repeat(heights, modes.count) / np.sqrt(grid.size)
        scaled = scale[:, None] * quadratic.block * scale
        largest = scaled.diagonal().max()
        least = np.clip(UNNOTICED, ROUNDING * largest, UNNOTICED * largest)
        upper, order, rank, _ = dpstrf(scaled, tol=least, overwrite_a=True)
        factor, pulls = np.zeros((len(scaled), max(rank, 1))), np.zeros(max(rank, 1))
        if rank:
            factor[order - 1] = np.triu(upper[:rank]).T
            gradient = (scale * quadratic.gradient)[order[:rank] - 1]
            pulls = solve_triangular(upper[:rank, :rank], gradient, trans="T", check_finite=False)
        parts = np.split(factor / (grid.size * scale[:, None]), len(heights))
        seen = cls([modes.on_grid(part, grid).reshape(grid.size, -1) for part in parts], pulls)
        return seen._replace(values=seen.of_fields(quadratic.point) - pulls)

    def of_fields(self, fields: Array) -> Array:
        """Zᵀ x, for fields × nodes."""
        return np.asarray(sum(row @ z for row, z in zip(fields, self.directions, strict=True)))

    def in_single_precision(self) -> Self:
        """Twice as fast. It serves a mean, but a variance is a small difference of large ones."""
        return self._replace(directions=[each.astype(np.float32) for each in self.directions])


class LowRankPosterior:
    """Arrays are fields × nodes."""

    def __init__(self, seen: Seen, priors: Sequence[NodalPrior]) -> None:
        self._seen, self._priors = seen, priors
        pairs = zip(priors, seen.directions, strict=True)
        self._white = [_by_columns(prior.whiten, directions) for prior, directions in pairs]
        self._grams = list(map(_gram, self._white))
        whole = np.eye(len(seen.values)) + sum(self._grams)
        whole[np.diag_indices_from(whole)] *= 1 + STIFFENING * np.finfo(self._white[0].dtype).eps
        self._root = dtrtri(cholesky(whole, overwrite_a=True, check_finite=False))[0]
        """Times its own transpose, (I + Yᵀ Y)⁻¹."""

    def mean(self) -> Array:
        shares = self._root @ (self._root.T @ self._seen.values)
        pairs = zip(self._priors, self._white, strict=True)
        return np.array([prior.colour(white @ shares) for prior, white in pairs])

    @cached_property
    def freedoms(self) -> list[float]:
        """For each field, the number of directions that the data determine."""
        others = [float(np.vdot(gram @ self._root, self._root)) for gram in self._grams[1:]]
        return [len(self._root) - float(np.sum(self._root**2)) - sum(others), *others]

    def variance(self) -> Array:
        def left(prior: NodalPrior, white: Array) -> Array:
            removed = _by_columns(lambda part: prior.colour(white @ part), self._root)
            return np.asarray(prior.variance() - np.einsum("nk,nk->n", removed, removed))

        return np.asarray(np.maximum(list(map(left, self._priors, self._white)), 0))


def _by_columns(function: Callable[[Array], Array], matrix: Array) -> Array:
    parts = np.array_split(matrix, min(SHARES, matrix.shape[1]), axis=1)
    return np.hstack(list(in_threads(function, parts)))


def _gram(matrix: Array) -> Array:
    parts = in_threads(lambda rows: rows.T @ rows, np.array_split(matrix, SHARES))
    return np.asarray(sum(parts), dtype=float)
