"""Direct solvers of the Carleman system: sparse LU as in the paper, and banded Cholesky."""

import numpy as np
from scipy import linalg

from carleman_engine.carleman.system.assembly import normal_matrix
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.numerics.arrays import Array


class SparseLU:
    def __init__(self, functional: Functional, potential: Array | None) -> None:
        from scipy.sparse.linalg import splu  # slow to import

        try:
            self._factor = splu(normal_matrix(functional, potential).tocsc())
        except RuntimeError as error:
            raise linalg.LinAlgError(str(error)) from error

    def solve(self, right: Array) -> Array:
        """y for a right side, both levels × nodes."""
        solution: Array = self._factor.solve(right.ravel()).reshape(right.shape)
        return solution


class BandedCholesky:
    """The wave operator spans three levels, so the band is two levels wide."""

    def __init__(self, functional: Functional, potential: Array | None) -> None:
        lattice = functional.lattice
        matrix = normal_matrix(functional, potential).tocoo()
        below = matrix.row >= matrix.col
        rows, columns = matrix.row[below], matrix.col[below]
        band = np.zeros((int(np.max(rows - columns)) + 1, lattice.unknowns), order="F")
        band[rows - columns, columns] = matrix.data[below]
        self._factor = linalg.cholesky_banded(
            band, overwrite_ab=True, lower=True, check_finite=False
        )

    @property
    def nbytes(self) -> int:
        return int(self._factor.nbytes)

    def solve(self, right: Array) -> Array:
        """y for a right side, both levels × nodes."""
        flat = linalg.cho_solve_banded((self._factor, True), right.ravel(), check_finite=False)
        solution: Array = flat.reshape(right.shape)
        return solution
