"""Step 3 of the algorithm: from ∂t z(0) to the next potential at every node."""

import numpy as np

from carleman_engine.arrays import Array, Mask
from carleman_engine.carleman.displacement import small_displacement
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.experiments.experiment import Experiment


class PotentialUpdate:
    def __init__(self, experiment: Experiment, plan: CarlemanPlan) -> None:
        self._interior, self._fill = plan.lattice.interior, plan.fill
        displacement = experiment.model.initial_displacement.on_grid(plan.grid.axes)[self._interior]
        self._is_small = small_displacement(displacement, plan.min_displacement)
        self._displacement = np.where(self._is_small, np.inf, displacement)

    def source(self, velocity: Array) -> Array:
        """∂t w / w0 at the rows of the wave operator: what z's equation has beside ∂t z(0)."""
        return np.asarray(velocity[1:-1, *self._interior] / self._displacement)

    def apply(self, potential: Array, initial_velocity: Array) -> Array:
        """q + ∂t z(0) / w0, filled in where w0 vanishes, and continued linearly to the boundary."""
        inner = potential[self._interior] + initial_velocity / self._displacement
        if self._is_small.any():
            inner[self._is_small] = 0.0
            if self._fill == "interpolate":
                inner = interpolate_gaps(inner, self._is_small)
        return np.pad(inner, 1, mode="reflect", reflect_type="odd")


def interpolate_gaps(values: Array, is_gap: Mask) -> Array:
    """Fill the gaps linearly along each axis, and trust most the axis where a gap is narrowest."""
    if is_gap.all():
        return values
    from scipy import ndimage  # slow to import

    total, weights = np.zeros_like(values), np.zeros_like(values)
    for axis, size in enumerate(values.shape):
        shape = [size if k == axis else 1 for k in range(values.ndim)]
        index = np.arange(size).reshape(shape)
        before = np.maximum.accumulate(np.where(is_gap, -1, index), axis)
        after = np.flip(
            np.minimum.accumulate(np.flip(np.where(is_gap, size, index), axis), axis), axis
        )
        has_both = is_gap & (before >= 0) & (after < size)
        low = np.take_along_axis(values, np.maximum(before, 0), axis)
        high = np.take_along_axis(values, np.minimum(after, size - 1), axis)
        span = np.maximum(after - before, 1)
        weight = has_both / span**2
        total += weight * (low + (high - low) * (index - before) / span)
        weights += weight
    # A gap that reaches the boundary along every axis takes the nearest known value.
    nearest = ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True)
    return np.asarray(np.divide(total, weights, out=values[tuple(nearest)], where=weights > 0))
