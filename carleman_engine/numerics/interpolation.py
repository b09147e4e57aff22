"""Cubic Lagrange interpolation from evenly spaced nodes."""

import numpy as np
from scipy import sparse

from carleman_engine.arrays import Array, Indices


def cubic_stencil(points: Array, spacing: float, count: int) -> tuple[Indices, Array, Array]:
    """For each point: four of `count` nodes, and their weights in the value and the curvature."""
    position = points / spacing
    first = np.clip(np.floor(position).astype(np.int64) - 1, 0, count - 4)
    a = position - first
    b, c, d = a - 1, a - 2, a - 3
    value = np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    curvature = np.column_stack([-c, 3 * a - 5, 4 - 3 * a, b]) / spacing**2
    return first[:, None] + np.arange(4), value, curvature


def cubic_matrix(points: Array, spacing: float, count: int) -> sparse.csr_array:
    """The matrix that takes values at 0, spacing, 2 · spacing, ... to values at `points`."""
    nodes, weights, _ = cubic_stencil(points, spacing, count)
    starts = np.arange(0, nodes.size + 1, 4)
    return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape=(len(points), count))
