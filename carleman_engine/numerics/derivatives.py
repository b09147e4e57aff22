"""The derivative of a known function across the boundary of a body."""

from collections.abc import Callable

import numpy as np

from carleman_engine.numerics.arrays import Array

# Of the shortest side. The error of the difference and that of rounding are then both near 1e-11.
STEP = 2e-4
_WEIGHTS = np.array([25, -48, 36, -16, 3])


def outward_derivative(
    function: Callable[[Array], Array], points: Array, normals: Array, shortest_side: float
) -> Array:
    """By a one-sided difference of fourth order. Of w0, this is the flux at t = 0."""
    step = STEP * shortest_side
    values = function(np.concatenate([points - k * step * normals for k in range(5)]))
    return np.asarray(_WEIGHTS @ values.reshape(5, -1) / (12 * step))
