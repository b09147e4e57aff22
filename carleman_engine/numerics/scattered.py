"""Values between and beyond scattered points, from a plane fitted to the nearest ones."""

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array, Mask

# By the number of axes: about two layers of points around a target.
_NEIGHBOURS = {1: 3, 2: 12, 3: 27}
# Of the sum of the weights. It flattens the plane along a direction that the points leave open.
_RIDGE = 0.01
# In cells. Further from the known nodes, a plane would stray from them without need.
_LONGEST_REACH = 2.5


def plane_fit(known: Array, targets: Array, width: float) -> sparse.csr_array:
    """Targets × known points. Weights fall as a Gaussian of this width in the distance."""
    from scipy.spatial import KDTree  # slow to import

    count = min(_NEIGHBOURS[known.shape[1]], len(known))
    distances, chosen = KDTree(known).query(targets, k=np.arange(1, count + 1))
    weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * width**2))
    weights /= weights.sum(axis=1, keepdims=True)
    offsets = (known[chosen] - targets[:, None]) / width
    centre = np.einsum("tk,tka->ta", weights, offsets)
    offsets -= centre[:, None]
    spread = np.einsum("tk,tka,tkb->tab", weights, offsets, offsets)
    lever = np.linalg.solve(spread + _RIDGE * np.eye(known.shape[1]), centre[..., None])
    weights *= 1 - (offsets @ lever)[..., 0]
    starts = count * np.arange(len(targets) + 1)
    return sparse.csr_array((weights.ravel(), chosen.ravel(), starts), (len(targets), len(known)))


class Continuation:
    """Carries a field on a grid from its known nodes to the others: linearly, then level."""

    def __init__(self, is_known: Mask) -> None:
        from scipy.spatial import KDTree  # slow to import

        self._is_known = is_known
        known, targets = np.argwhere(is_known).astype(float), np.argwhere(~is_known).astype(float)
        distances, nearest = KDTree(known).query(targets)
        share = np.minimum(1, _LONGEST_REACH / distances)[:, None]
        self._matrix = plane_fit(known, known[nearest] + share * (targets - known[nearest]), 1.5)

    def apply(self, values: Array) -> Array:
        continued = values.copy()
        continued[~self._is_known] = self._matrix @ values[self._is_known]
        return continued
