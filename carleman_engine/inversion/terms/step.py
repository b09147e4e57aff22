"""The step of the terms that enter the forward model, such as a delay."""

import numpy as np

from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.terms.basis import TermBasis
from carleman_engine.inversion.terms.term import Values
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array


def without_terms(fit: Fit, basis: TermBasis) -> Array:
    """The residual with every term at 0, to first order."""
    if not fit.values or not np.isfinite(fit.misfit):
        return fit.residual
    return fit.residual - basis.combined(basis.spread(lambda term: fit.values.get(term, 0.0)))


class TermStep:
    """A term that would move χ² by less than 1 stays out of the forward model, which saves time."""

    def __init__(self, weights: Weights, fit: Fit, expected: Array) -> None:
        """`expected` is the residual after the field's step, with every term at 0."""
        basis, count = weights.basis, len(weights.basis.model_terms)
        wanted, reach = weights.coefficients(expected)[:count], weights.gram.diagonal()[:count]
        is_positive = np.array([term.is_positive for term in basis.model_terms], dtype=bool)
        wanted[is_positive & (wanted < 0)] = 0
        now = np.array([fit.values.get(term, 0.0) for term in basis.model_terms])
        moving = np.flatnonzero((now != 0) | (wanted**2 * reach > 1))
        self._terms = [basis.model_terms[place] for place in moving]
        self._now, self._step = now[moving], (wanted - now)[moving]
        scales = weights.scales.copy()
        scales[moving] = 0
        self.weights = weights.with_scales(scales)
        """For the other terms."""
        self._slope, self._bend, self.decrease = 0.0, 0.0, 0.0
        """The last is the fall of the objective that the terms alone could bring."""
        if len(moving):
            self._slope = -2 * float(basis.times(weights.times(expected))[moving] @ self._step)
            # A value that an earlier scale found may have no density under this one.
            ratios = self._step / np.maximum(weights.scales[moving], np.abs(self._step) + 1e-300)
            self._bend = float(ratios @ ratios)
            pulls = basis.times(self.weights.times(fit.residual) - weights.times(expected))[moving]
            self.decrease = float(np.max(pulls**2 / np.maximum(reach[moving], 1e-300)))

    def values(self, share: float) -> Values:
        moved = zip(self._terms, (self._now + share * self._step).tolist(), strict=True)
        return {term: value for term, value in moved if value}

    def objective(self, fit: Fit, share: float) -> float:
        """χ² and the terms' penalty, up to a constant, at this share of the step."""
        penalty = self._slope * share + self._bend * (1 - share) ** 2
        return self.weights.chi_square(fit.residual) + penalty
