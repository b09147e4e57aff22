"""The normal operator of the Carleman functional, applied without its matrix."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.kernels import (
    LEVELS_PER_PIECE,
    WORK_LEVELS,
    Offsets,
    SpaceTimeStencil,
    apply_normal,
)
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.runtime.threads import thread_count
from carleman_engine.waves.kernels import Reals

_NEIGHBOURING_LEVELS = np.array([-1, 0, 1])
# On fewer, threads save less time than their kernel takes to load.
_THREADED_UNKNOWNS = 200_000


class NormalOperator:
    def __init__(
        self, functional: Functional, potential: Array | None, source: Array | None = None
    ) -> None:
        """With a `source` at levels 1..steps − 1, L z becomes L z − η · source · ∂t z(0)."""
        lattice = functional.lattice
        offsets, self._offsets = space_offsets(lattice)
        wave, slope = functional.time_wave, functional.time_slope
        in_time = (wave, wave.T, slope.T @ slope)
        wave = functional.space_wave(potential)
        in_space = (wave, wave.T, functional.space_penalty)
        self._stencil = SpaceTimeStencil(
            in_time=np.array(
                [diagonals(m, _NEIGHBOURING_LEVELS, lattice.steps).T for m in in_time]
            ),
            in_space=np.array([diagonals(m, offsets, lattice.nodes) for m in in_space]),
            boundary=functional.boundary_term,
            first_late=functional.first_late_level,
            late_factor=float(functional.weight.s**3),
            feedback=np.empty((0, 0)) if source is None else functional.feedback(source),
        )

    def apply(self, y: Reals, out: Reals) -> float:
        """Set out = A y, both levels × nodes, and return y · out."""
        pieces = math.ceil(len(y) / LEVELS_PER_PIECE)
        products, fed_back = np.empty(pieces), np.zeros((pieces, y.shape[1]))
        is_large = y.size >= _THREADED_UNKNOWNS
        threads = thread_count() if is_large else 1
        work = np.zeros((threads, WORK_LEVELS, y.shape[1] + int(self._offsets[-1])))
        kernel: Any = apply_normal
        kernel = kernel if is_large else kernel.alone
        kernel(out, y, self._stencil, self._offsets, products, fed_back, work)
        share = fed_back.sum(axis=0)
        out[0] -= share
        return float(products.sum() - np.sum(share * y[0]))


def space_offsets(lattice: Lattice) -> tuple[Indices, Offsets]:
    """Of the diagonals of an operator in space, as they are and as the kernels take them."""
    shape = lattice.interior_shape
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    offsets = np.unique([0, *strides, *(-stride for stride in strides)])
    return offsets, tuple(map(np.uint64, offsets - offsets[0]))


def diagonals(matrix: sparse.sparray, offsets: Indices, rows: int) -> Array:
    """Entry [k, row] is matrix[row, row + offsets[k]], or zero outside the matrix."""
    found = np.zeros((offsets.size, rows))
    for diagonal, offset in zip(found, offsets.tolist(), strict=True):
        entries = matrix.diagonal(offset)
        diagonal[max(0, -offset) :][: entries.size] = entries
    return found
