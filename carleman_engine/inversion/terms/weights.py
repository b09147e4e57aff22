"""The data's covariance with the terms integrated out: V + Φᵀ S² Φ, for their scales S.

By Woodbury's identity its inverse is V⁻¹ − V⁻¹ Φᵀ S (I + S G S)⁻¹ S Φ V⁻¹, with G = Φ V⁻¹ Φᵀ.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from carleman_engine.inversion.terms.basis import Gram, TermBasis
from carleman_engine.numerics.arrays import Array, Indices

# Terms that mimic each other make I + S G S singular, but for this share of its diagonal.
_JITTER = 1e-12


class Weights:
    def __init__(self, variance: Array, basis: TermBasis, gram: Gram, scales: Array) -> None:
        self.variance, self.basis, self.gram, self.scales = variance, basis, gram, scales
        self.active: Indices = np.flatnonzero(scales)

    @classmethod
    def of(cls, variance: Array, basis: TermBasis, scales: Array) -> Self:
        return cls(variance, basis, basis.gram(variance), scales)

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.variance, self.basis, self.gram, self.scales

    def with_scales(self, scales: Array) -> Self:
        return type(self)(self.variance, self.basis, self.gram, scales)

    def solve(self, products: Array) -> Array:
        """(G + S⁻²)⁻¹ · products, among the active coefficients."""
        scales = self.scales[self.active]
        if not len(scales):
            return products
        return np.asarray((scales * self._inverse((scales * products.T).T).T).T)

    def coefficients(self, residual: Array) -> Array:
        """The likeliest, for a model without the terms that is off by `residual`."""
        found = np.zeros(self.basis.size)
        if len(self.active):
            found[self.active] = -self.solve(
                self.basis.times(residual / self.variance)[self.active]
            )
        return found

    def cleaned(self, residual: Array) -> Array:
        """What the terms leave of it."""
        if not len(self.active):
            return residual
        return residual + self.basis.combined(self.coefficients(residual))

    def times(self, residual: Array) -> Array:
        return self.cleaned(residual) / self.variance

    def chi_square(self, residual: Array) -> float:
        """With the terms' own penalty. As a sum of squares, it keeps its digits."""
        if not np.isfinite(residual).all():
            return np.inf
        found = self.coefficients(residual)
        left = residual + self.basis.combined(found) if len(self.active) else residual
        penalty = np.sum((found[self.active] / self.scales[self.active]) ** 2)
        return float(np.sum(left**2 / self.variance) + penalty)

    @cached_property
    def _inverse(self) -> Callable[[Array], Array]:
        scales = self.scales[self.active]
        scaled = self.gram[self.active][:, self.active] * scales * scales[:, np.newaxis]
        diagonal = 1 + _JITTER * scaled.diagonal()
        if not sparse.issparse(scaled):
            factor = cho_factor(scaled + np.diag(diagonal), check_finite=False)
            return partial(cho_solve, factor, check_finite=False)
        from scipy.sparse.linalg import splu  # slow to import

        matrix = sparse.csc_array(scaled + sparse.diags_array(diagonal))
        solve: Callable[[Array], Array] = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        return solve
