"""A preconditioner for the Carleman system whose quality does not fall as the grid is refined.

    P = L0ᵀL0 + 6 s² (−∂tt − Δ) + 30 s⁴ + s h² HᵀH,   L0 = ∂tt − Δ + mean(q), with no weight

A sine transform in space leaves one pentadiagonal system in time for each mode. The transforms
run in single precision, which changes the path of conjugate gradients and not their limit.
"""

import functools

import numba
import numpy as np
from scipy import sparse

from carleman_engine.arrays import Array
from carleman_engine.carleman.system.functional import (
    Functional,
    first_difference,
    second_difference,
)
from carleman_engine.carleman.system.kernels import Singles, solve_modes

GRADIENT_FACTOR = 6.0
VALUE_FACTOR = 30.0
# Below this size, handing a transform to threads costs more than it saves.
_THREADED_FROM = 100_000


class SinePreconditioner:
    def __init__(self, functional: Functional, potential: Array | None) -> None:
        lattice, s = functional.lattice, functional.weight.s
        self._shape = (lattice.steps, *lattice.interior_shape)

        unweighted = np.zeros(lattice.steps + 1)
        second = second_difference(unweighted, lattice.time_step)[:, 1:]
        first = first_difference(unweighted, unweighted[1:])[:, 1:] / lattice.time_step
        rows = sparse.eye_array(lattice.steps - 1, lattice.steps)
        identity, stiffness = sparse.eye_array(lattice.steps), first.T @ first
        wave = second + (0.0 if potential is None else potential.mean()) * rows
        gradient = GRADIENT_FACTOR * s**2
        by_power_of_eigenvalue = (
            wave.T @ wave + gradient * stiffness + VALUE_FACTOR * s**4 * identity,
            wave.T @ rows + rows.T @ wave + gradient * identity,
            rows.T @ rows,
        )
        penalty = (s if functional.penalty else 0.0) * stiffness
        self._bands = np.stack([_lower_bands(term) for term in (*by_power_of_eigenvalue, penalty)])

        # The eigenvalues of −h² ∂xx along each axis.
        along = [4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2 for n in lattice.grid.cells]
        scaled = [values / h**2 for values, h in zip(along, lattice.grid.spacing, strict=True)]
        eigenvalues = functools.reduce(np.add.outer, scaled).ravel()
        roughness = functools.reduce(np.add.outer, along).ravel()
        self._mode_terms = np.stack([eigenvalues, eigenvalues**2, roughness])

    def solve(self, values: Singles) -> float:
        """Replace r (levels × nodes) by P⁻¹r, and return r · P⁻¹r."""
        self._transform(values)
        product = float(solve_modes(values, self._bands, self._mode_terms).sum())
        self._transform(values)
        return product

    def _transform(self, values: Singles) -> None:
        """The orthonormal DST-I is its own inverse."""
        from scipy import fft  # slow to import

        shaped = values.reshape(self._shape)
        transformed = fft.dstn(
            shaped,
            type=1,
            axes=range(1, shaped.ndim),
            norm="ortho",
            overwrite_x=True,
            workers=numba.get_num_threads() if values.size >= _THREADED_FROM else 1,
        )
        if not np.may_share_memory(transformed, values):
            shaped[...] = transformed


def _lower_bands(matrix: sparse.sparray) -> Array:
    return np.stack([np.pad(matrix.diagonal(-k), (k, 0)) for k in range(3)], axis=1)
