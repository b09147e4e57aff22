"""Lagrange interpolation from evenly spaced nodes."""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse

from carleman_engine.numerics.arrays import Array, Indices


def lagrange_stencil(
    points: Array, spacing: float, count: int, width: int
) -> tuple[Indices, Array, Array]:
    """For each point: `width` of `count` nodes, and their weights in the value and curvature."""
    position = points / spacing
    first = np.clip(np.floor(position).astype(np.int64) - (width - 1) // 2, 0, count - width)
    powers = np.ones((width, len(points)))
    powers[1] = position - first - (width - 1) / 2
    for power in range(2, width):  # np.vander is ten times slower
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    value, curvature = _basis(width)
    return (
        first[:, None] + np.arange(width),
        powers.T @ value,
        powers[:-2].T @ (curvature / spacing**2),
    )


@cache
def _basis(width: int) -> tuple[Array, Array]:
    """Powers × nodes: Lagrange's polynomials about the middle, and their second derivatives."""
    value = np.linalg.inv(np.vander(np.arange(width) - (width - 1) / 2, increasing=True))
    return np.asarray(value, dtype=float), np.asarray(polynomial.polyder(value, 2), dtype=float)


def cubic_matrix(points: Array, spacing: float, count: int) -> sparse.csr_array:
    """The matrix that takes values at 0, spacing, 2 · spacing, ... to values at `points`."""
    nodes, weights, _ = lagrange_stencil(points, spacing, count, 4)
    starts = np.arange(0, nodes.size + 1, 4)
    return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape=(len(points), count))
