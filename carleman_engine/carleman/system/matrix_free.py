"""The normal operator of the Carleman functional, applied without its matrix."""

import math

import numpy as np
from scipy import sparse

from carleman_engine.arrays import Array, Indices
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.kernels import Stencil, apply_normal

_NEIGHBOURING_LEVELS = np.array([-1, 0, 1])


class NormalOperator:
    def __init__(
        self, functional: Functional, potential: Array | None, source: Array | None = None
    ) -> None:
        """With a `source` at levels 1..steps − 1, L z becomes L z − η · source · ∂t z(0)."""
        lattice = functional.lattice
        shape = lattice.interior_shape
        strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        offsets = np.unique([0, *strides, *(-stride for stride in strides)])
        wave, slope = functional.time_wave, functional.time_slope
        in_time = (wave, wave.T, slope.T @ slope)
        wave = functional.space_wave(potential)
        in_space = (wave, wave.T, functional.space_penalty)
        self._stencil = Stencil(
            in_time=np.array(
                [_diagonals(m, _NEIGHBOURING_LEVELS, lattice.steps).T for m in in_time]
            ),
            in_space=np.array([_diagonals(m, offsets, lattice.nodes) for m in in_space]),
            offsets=offsets,
            boundary=functional.boundary_term,
            first_late=functional.first_late_level,
            late_factor=float(functional.weight.s**3),
            feedback=np.empty((0, 0)) if source is None else functional.feedback(source),
        )

    def apply(self, y: Array, out: Array) -> float:
        """Set out = A y, both levels × nodes, and return y · out."""
        products, fed_back = apply_normal(out, y, self._stencil)
        share = fed_back.sum(axis=0)
        out[0] -= share
        return float(products.sum() - np.sum(share * y[0]))


def _diagonals(matrix: sparse.sparray, offsets: Indices, rows: int) -> Array:
    """Entry [k, row] is matrix[row, row + offsets[k]], or zero outside the matrix."""
    diagonals = np.zeros((offsets.size, rows))
    for diagonal, offset in zip(diagonals, offsets.tolist(), strict=True):
        entries = matrix.diagonal(offset)
        diagonal[max(0, -offset) :][: entries.size] = entries
    return diagonals
