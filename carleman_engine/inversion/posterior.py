"""The Gaussian posterior under independent priors: covariance (H + C⁻¹)⁻¹, with C diagonal."""

from functools import cached_property

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.numerics.arrays import Array


class DiagonalPosterior:
    """Under independent priors of mean 0 and the given variances."""

    def __init__(self, likelihood: Likelihood, prior: Array) -> None:
        self.likelihood, self.prior = likelihood, prior
        coupled = likelihood.coupled
        root = np.sqrt(prior[coupled])
        self._whitened = root[:, None] * likelihood.stiffened_block() * root
        upper = cholesky(self._whitened + np.eye(len(root)), check_finite=False)
        self._inverse = dtrtri(upper)[0] if len(root) else upper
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

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.likelihood, self.prior

    @property
    def freedom(self) -> float:
        return float(self.determined.sum())

    def penalty(self, model: Array) -> float:
        return float(np.sum(model**2 / self.prior))

    def precision_times(self, model: Array) -> Array:
        return model / self.prior

    def free_step(self) -> Array:
        return DiagonalPosterior(self.likelihood, np.full_like(self.prior, self.prior.max())).step

    def covariance_times(self, gradient: Array) -> Array:
        return self.colour(self.whiten(gradient))

    def colour(self, white: Array) -> Array:
        """Apply a factor G of the covariance G Gᵀ."""
        coupled, result = self.likelihood.coupled, (self._deviation * white.T).T
        result[coupled] = self.block_factor @ white[coupled]
        return np.asarray(result)

    def whiten(self, gradient: Array) -> Array:
        """Apply Gᵀ."""
        coupled, result = self.likelihood.coupled, (self._deviation * gradient.T).T
        result[coupled] = self.block_factor.T @ gradient[coupled]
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
