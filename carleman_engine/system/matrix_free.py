"""The normal operator of the Carleman functional, applied without its matrix."""

import numpy as np
from scipy import sparse

from carleman_engine.arrays import Array, Indices
from carleman_engine.system.functional import Functional
from carleman_engine.system.kernels import apply_normal

_NEIGHBOURING_LEVELS = np.array([-1, 0, 1])


class NormalOperator:
    def __init__(self, functional: Functional, potential: Array | None) -> None:
        lattice = functional.lattice
        shape = lattice.interior_shape
        strides = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
        self._offsets = np.unique([0, *strides, *(-stride for stride in strides)])

        wave, slope = functional.time_wave, functional.time_slope
        self._in_time = np.stack(
            [
                _diagonals(factor, _NEIGHBOURING_LEVELS, lattice.steps).T
                for factor in (wave, wave.T, slope.T @ slope)
            ]
        ).copy(order="C")
        wave = functional.space_wave(potential)
        self._in_space = np.stack(
            [
                _diagonals(factor, self._offsets, lattice.nodes)
                for factor in (wave, wave.T, functional.space_penalty)
            ]
        )
        late = np.full(lattice.nodes, functional.weight.s**3)
        self._pointwise = np.stack([functional.boundary_term, functional.first_late_level, late])

    def apply(self, y: Array, out: Array) -> float:
        """Set out = A y, both levels × nodes, and return y · out."""
        products = apply_normal(
            out, y, self._in_time, self._in_space, self._offsets, self._pointwise
        )
        return float(products.sum())


def _diagonals(matrix: sparse.sparray, offsets: Indices, rows: int) -> Array:
    """Entry [k, row] is matrix[row, row + offsets[k]], or zero outside the matrix."""
    diagonals = np.zeros((offsets.size, rows))
    for diagonal, offset in zip(diagonals, offsets.tolist(), strict=True):
        entries = matrix.diagonal(offset)
        diagonal[max(0, -offset) :][: entries.size] = entries
    return diagonals
