"""The Gaussian posterior of the mode coefficients, with the flux linearised about a point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from carleman_engine.arrays import Array, Indices

# Rounding makes a singular Gram matrix indefinite by far less than this share of its diagonal.
JITTER = 1e-11


@dataclass(frozen=True)
class Likelihood:
    """χ²/2 ≈ const + gradient · δ + δᵀ H δ / 2, for coefficients = point + δ.

    H is `block` between the modes listed in `coupled`, and `diagonal` for all the others.
    """

    point: Array
    gradient: Array
    coupled: Indices
    block: Array
    diagonal: Array

    def stiffened_block(self) -> Array:
        stiffness = np.diag(self.block)
        return self.block + np.diag(JITTER * stiffness + 1e-24 * (stiffness.max() or 1.0))


class Posterior:
    """Under independent priors of mean 0 and the given variances."""

    def __init__(self, likelihood: Likelihood, prior: Array) -> None:
        self.likelihood, self.prior = likelihood, prior
        coupled = likelihood.coupled
        root = np.sqrt(prior[coupled])
        self._whitened = root[:, None] * likelihood.stiffened_block() * root
        upper = cholesky(self._whitened + np.eye(len(root)), check_finite=False)
        self._inverse = dtrtri(upper)[0]
        self.block_factor: Array = root[:, None] * self._inverse
        """Times its own transpose, the covariance of the coupled modes."""
        self._gain = likelihood.diagonal * prior
        self._gain[coupled] = 0
        self._deviation = np.sqrt(prior / (1 + self._gain))

        pull = self.whiten(likelihood.gradient + likelihood.point / prior)
        self.step = -self.colour(pull)
        self.mean = likelihood.point + self.step
        self.decrease = float(pull @ pull)
        """The fall in χ² plus the prior's penalty that `step` promises."""
        volume = 2 * np.log(np.diag(upper)).sum() + np.log1p(self._gain).sum()
        self.deviance = float(
            likelihood.point @ (likelihood.point / prior) - self.decrease + volume
        )
        """-2 log(marginal likelihood), up to a constant."""

    def colour(self, white: Array) -> Array:
        """Apply a factor G of the covariance G Gᵀ."""
        coupled, result = self.likelihood.coupled, self._deviation * white
        result[coupled] = self.block_factor @ white[coupled]
        return np.asarray(result)

    def whiten(self, gradient: Array) -> Array:
        """Apply Gᵀ."""
        coupled, result = self.likelihood.coupled, self._deviation * gradient
        result[coupled] = gradient[coupled] @ self.block_factor
        return np.asarray(result)

    @cached_property
    def variance(self) -> Array:
        variance = self._deviation**2
        variance[self.likelihood.coupled] = np.sum(self.block_factor**2, axis=1)
        return np.asarray(variance)

    @cached_property
    def determined(self) -> Array:
        """For each mode, the share of its prior variance that the data remove."""
        share = 1 - self.variance / self.prior
        # Where that difference would cancel, the first-order term is the accurate one.
        first_order = self._gain.copy()
        first_order[self.likelihood.coupled] = np.diag(self._whitened)
        return np.where(first_order < 1e-9, first_order, np.maximum(share, 1e-16))
