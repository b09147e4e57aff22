"""The normal matrix of the Carleman functional in CSR form. Unknowns are ordered level by level."""

import numpy as np
from scipy import sparse

from carleman_engine.carleman.system.functional import Functional
from carleman_engine.numerics.arrays import Array


def normal_matrix(functional: Functional, potential: Array | None) -> sparse.csr_array:
    """LᵀL + (s/h) BᵀB + s³ 1_O + s h² HᵀH, which is symmetric positive definite."""
    steps, nodes = functional.lattice.steps, functional.lattice.nodes
    wave = sparse.kron(functional.time_wave, sparse.eye_array(nodes), "csr") + sparse.kron(
        sparse.eye_array(steps - 1, steps), functional.space_wave(potential), "csr"
    )
    late = np.arange(steps)[:, None] >= functional.first_late_level
    pointwise = functional.boundary_term + functional.weight.s**3 * late
    matrix = wave.T.tocsr() @ wave + sparse.diags_array(pointwise.ravel(), format="csr")
    if functional.penalty:
        slope = functional.time_slope
        matrix += sparse.kron(slope.T @ slope, functional.space_penalty, "csr")
    return matrix
