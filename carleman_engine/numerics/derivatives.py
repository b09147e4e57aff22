"""The derivative of a known function across the boundary of a box."""

from collections.abc import Callable

import numpy as np

from carleman_engine.arrays import Array, Indices

# Of the shortest side. The error of the difference and that of rounding are then both near 1e-11.
STEP = 2e-4
_WEIGHTS = np.array([25, -48, 36, -16, 3])


def inward_normals(faces: Indices, dimension: int) -> Array:
    """Points × axes, for faces numbered 2 · axis (low) and 2 · axis + 1 (high)."""
    return np.asarray(np.eye(dimension)[faces // 2] * (1 - 2 * (faces % 2))[:, np.newaxis])


def outward_derivative(
    function: Callable[[Array], Array], points: Array, faces: Indices, shortest_side: float
) -> Array:
    """By a one-sided difference of fourth order. Of w0, this is the flux at t = 0."""
    step, inward = STEP * shortest_side, inward_normals(faces, points.shape[1])
    values = function(np.concatenate([points + k * step * inward for k in range(5)]))
    return np.asarray(_WEIGHTS @ values.reshape(5, -1) / (12 * step))
