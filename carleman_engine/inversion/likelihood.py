"""The data's part of the objective, linearised about a point."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.runtime.threads import in_threads

# Rounding makes a singular Gram matrix indefinite by far less than this share of its diagonal.
JITTER = 1e-11
# Bounds the weighted copy of the Jacobian.
COLUMNS_AT_ONCE = 2048


@dataclass(frozen=True)
class Likelihood:
    """χ²/2 ≈ const + gradient · δ + δᵀ H δ / 2, for model = point + δ.

    H is `block` between the unknowns listed in `coupled`, and `diagonal` for all the others.
    """

    point: Array
    gradient: Array
    coupled: Indices
    block: Array
    diagonal: Array

    def whole_block(self) -> Array:
        """H, between all unknowns."""
        if len(self.coupled) == len(self.point):
            return self.block
        whole = np.diag(self.diagonal)
        whole[np.ix_(self.coupled, self.coupled)] = self.block
        return whole

    def stiffened_block(self) -> Array:
        """`block`, made positive definite."""
        stiffness = np.diag(self.block)
        return self.block + np.diag(JITTER * stiffness + 1e-24 * (stiffness.max(initial=0) or 1.0))


def curvature(jacobian: Array, variance: Array) -> Array:
    """J V⁻¹ Jᵀ, for J of unknowns × data and V = diag(variance)."""
    weights = 1 / np.sqrt(variance)

    def share(first: int) -> Array:
        part = slice(first, first + COLUMNS_AT_ONCE)
        weighted = jacobian[:, part] * weights[part]
        return np.asarray(weighted @ weighted.T)

    return np.asarray(sum(in_threads(share, range(0, len(weights), COLUMNS_AT_ONCE))))
