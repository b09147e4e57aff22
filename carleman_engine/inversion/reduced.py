"""A Gaussian posterior under any covariance, from the few directions that the data see.

The likelihood is written as y = R x + white noise, with as few rows as its rank. Then

    mean = C Rᵀ (I + R C Rᵀ)⁻¹ y        covariance = C − C Rᵀ (I + R C Rᵀ)⁻¹ R C

so C is never inverted, and may be singular.
Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 2.2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpstrf

from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.numerics.arrays import Array

# A direction is dropped if its curvature is this share of the largest, where rounding begins, or if
# the data would need so many times an unknown's usual size to see it.
ROUNDING, UNSEEN = 1e-13, 1e3
# Each pass holds the worst node of every run beyond a bound. A run's length about halves with each.
BOUND_PASSES = 12
# Of the usual sizes. It makes any covariance invertible.
NUGGET = 1e-5


class Bounds(NamedTuple):
    low: Array
    high: Array


@dataclass(frozen=True)
class ReducedLikelihood:
    likelihood: Likelihood
    sizes: Array
    """The usual size of each unknown."""
    rows: Array
    """R."""
    data: Array
    """y."""

    @classmethod
    def of(cls, likelihood: Likelihood, sizes: Array) -> Self:
        """By a Cholesky factorisation with pivoting."""
        block = sizes[:, np.newaxis] * likelihood.whole_block() * sizes
        least = max(ROUNDING * np.diag(block).max(), UNSEEN**-2)
        upper, order, rank, _ = dpstrf(block, tol=least)
        if not np.diag(block).max() > least:
            return cls(likelihood, sizes, np.zeros((1, len(sizes))), np.zeros(1))
        upper, order = np.triu(upper[:rank]), order - 1
        rows = upper[:, np.argsort(order)] / sizes
        gradient = (sizes * likelihood.gradient)[order[:rank]]
        residual = solve_triangular(upper[:, :rank], gradient, trans="T", check_finite=False)
        return cls(likelihood, sizes, rows, rows @ likelihood.point - residual)


class DensePosterior:
    def __init__(
        self, reduced: ReducedLikelihood, covariance: Array, bounds: Bounds | None = None
    ) -> None:
        self.reduced, self.likelihood, self._covariance = reduced, reduced.likelihood, covariance
        rows, self._bounds = reduced.rows, bounds
        cross = rows @ covariance
        gram = cross @ rows.T
        gram[np.diag_indices_from(gram)] += 1 + ROUNDING * np.diag(gram)
        self._lower = cholesky(gram, lower=True, check_finite=False)
        self._gain = solve_triangular(self._lower, cross, lower=True, check_finite=False)
        white = solve_triangular(self._lower, reduced.data, lower=True, check_finite=False)
        self.deviance = float(white @ white + 2 * np.log(np.diag(self._lower)).sum())
        """−2 log(marginal likelihood), up to a constant."""
        self.unbounded_mean: Array = white @ self._gain
        self.mean = self.unbounded_mean if bounds is None else self._within(bounds)
        self.step: Array = self.mean - self.likelihood.point
        self._seen = float(np.sum((rows @ self.step) ** 2))
        self._pull = (reduced.data - rows @ self.mean) @ rows

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.reduced, self._covariance, self._bounds

    @cached_property
    def variance(self) -> Array:
        removed = np.sum(self._gain**2, axis=0)
        return np.asarray(np.maximum(np.diag(self._covariance) - removed, 0))

    @cached_property
    def freedom(self) -> float:
        inverse = solve_triangular(self._lower, np.eye(len(self._lower)), lower=True)
        return float(len(inverse) - np.sum(inverse**2))

    @property
    def decrease(self) -> float:
        return self._seen + self._unseen

    def penalty(self, model: Array) -> float:
        """On the line of the step: the tangent at the mean, plus the cut-off square."""
        left = np.sum((model - self.mean) ** 2) / (self.step @ self.step or 1.0)
        return float(self._pull @ (2 * model - self.mean) + self._unseen * left)

    @cached_property
    def _unseen(self) -> float:
        """stepᵀ C⁻¹ step, cut off.

        A point that an earlier prior found may have no density under this one. Any step from it
        would then count as a gain, however badly it fitted.
        """
        white = solve_triangular(self._prior_factor, self.step, lower=True, check_finite=False)
        return min(float(white @ white), len(self._lower))

    @cached_property
    def _prior_factor(self) -> Array:
        nugget = (NUGGET * self.reduced.sizes) ** 2 + ROUNDING * np.diag(self._covariance).max()
        stiffened = self._covariance + np.diag(nugget)
        return np.asarray(cholesky(stiffened, lower=True, check_finite=False))

    def precision_times(self, model: Array) -> Array:
        return np.asarray(cho_solve((self._prior_factor, True), model, check_finite=False))

    def free_step(self) -> Array:
        """Under independent priors of the usual sizes, centred on the mean."""
        rows, sizes = self.reduced.rows * self.reduced.sizes, self.reduced.sizes
        gram = rows @ rows.T
        gram[np.diag_indices_from(gram)] += 1 + ROUNDING * np.diag(gram)
        left = self.reduced.data - self.reduced.rows @ self.mean
        return np.asarray(self.step + sizes * (cho_solve((cholesky(gram), False), left) @ rows))

    def covariance_times(self, gradient: Array) -> Array:
        return np.asarray(self._covariance @ gradient - self._gain.T @ (self._gain @ gradient))

    def _within(self, bounds: Bounds) -> Array:
        """The likeliest point inside the bounds, by an active set of exact observations."""
        mean, held = self.unbounded_mean, np.zeros(0, dtype=int)
        for _ in range(BOUND_PASSES):
            beyond = np.maximum(bounds.low - mean, mean - bounds.high)
            padded = np.pad(beyond, 1, constant_values=-np.inf)
            is_worst = (beyond >= padded[:-2]) & (beyond > padded[2:])
            is_worst &= beyond > 1e-4 * self.reduced.sizes
            if not is_worst.any():
                break
            held = np.union1d(held, np.flatnonzero(is_worst))
            wanted = np.where(mean - bounds.low < bounds.high - mean, bounds.low, bounds.high)[held]
            columns = self._covariance[:, held] - self._gain.T @ self._gain[:, held]
            block = columns[held] + np.diag((1e-6 * self.reduced.sizes[held]) ** 2)
            pushes = np.linalg.solve(block, wanted - self.unbounded_mean[held])
            mean = self.unbounded_mean + columns @ pushes
            # A bound can only push inwards.
            held = held[(pushes > 0) == (wanted == bounds.low[held])]
        return np.asarray(np.clip(mean, *bounds))
