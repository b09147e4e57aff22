"""Values for the nodes of a grid that have none."""

import numpy as np

from carleman_engine.numerics.arrays import Array, Mask


def filled_with_nearest(values: Array, is_gap: Mask | None = None) -> Array:
    """By default the gaps are the NaNs."""
    is_gap = np.isnan(values) if is_gap is None else is_gap
    if not is_gap.any():
        return values
    from scipy.ndimage import distance_transform_edt  # slow to import

    nearest = distance_transform_edt(is_gap, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
