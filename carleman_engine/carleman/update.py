"""Step 3 of the algorithm: from ∂t z(0) to the next potential at every node."""

from collections.abc import Sequence

import numpy as np

from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.gaps import filled_with_nearest
from carleman_engine.numerics.scattered import Continuation


class PotentialUpdate:
    """Each release gives ∂t z(0) = (Q − q) w0. Least squares at each node joins them."""

    def __init__(self, plan: CarlemanPlan, displacements: Sequence[Array]) -> None:
        """Each w0 is at the interior nodes, and zero where it is not to be used."""
        lattice = plan.lattice
        self._interior, self._fill = lattice.interior, plan.fill
        sizes = [np.abs(w0).max() or 1.0 for w0 in displacements]
        shapes = [w0 / size for w0, size in zip(displacements, sizes, strict=True)]
        power = np.sum(np.square(shapes), axis=0)
        self._is_small = (power == 0) & lattice.is_whole[lattice.interior]
        self._gains = [
            shape / size / np.where(power == 0, 1, power)
            for shape, size in zip(shapes, sizes, strict=True)
        ]
        self._is_whole = lattice.is_whole[lattice.interior]
        is_box = lattice.geometry.body.is_box
        self._continuation = None if is_box else Continuation(lattice.is_whole)

    def apply(self, potential: Array, initial_velocities: Sequence[Array]) -> Array:
        """q + ∂t z(0) / w0, filled in where w0 vanishes, and continued linearly to the boundary."""
        changes = zip(self._gains, initial_velocities, strict=True)
        inner = potential[self._interior] + sum(gain * velocity for gain, velocity in changes)
        if self._is_small.any():
            inner[self._is_small] = 0.0
            if self._fill == "interpolate":
                inner = interpolate_gaps(inner, self._is_small | ~self._is_whole)
        if self._continuation:
            return self._continuation.apply(np.pad(inner, 1))
        return np.pad(inner, 1, mode="reflect", reflect_type="odd")


def interpolate_gaps(values: Array, is_gap: Mask) -> Array:
    """Fill the gaps linearly along each axis, and trust most the axis where a gap is narrowest."""
    if is_gap.all():
        return values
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
    if (is_gap & (weights == 0)).any():
        # A gap that reaches the boundary along every axis takes the nearest known value.
        values = filled_with_nearest(values, is_gap)
    return np.asarray(np.divide(total, weights, out=values.copy(), where=weights > 0))
