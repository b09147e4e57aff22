"""On an interval with noisy data: average over stationary priors by their marginal likelihood.

A noisy record fixes only a few modes, too few to single out one prior. Averaging lowers the error,
and puts the doubt about the prior into the band.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from carleman_engine.arrays import Array
from carleman_engine.finish.modes import beam_projection
from carleman_engine.finish.posterior import Likelihood

MOST_MODES = 80
LENGTHS = np.geomspace(0.02, 2.5, 10)
AMPLITUDES = np.geomspace(1, 1e14, 48)
"""In units of the variance at which the best seen direction is half determined."""


@lru_cache(maxsize=4)
def _prior_factors(highest: int) -> Array:
    """For each Matérn kernel, a factor of the covariance of every mode but the constant."""
    cells = 4 * highest
    x = np.linspace(0, 1, cells + 1)
    d = np.abs(x[:, None] - x) / LENGTHS[:, None, None]
    a, b = np.sqrt(3) * d, np.sqrt(5) * d
    kernels = [
        np.exp(-d),
        (1 + a) * np.exp(-a),
        (1 + b + b**2 / 3) * np.exp(-b),
        np.exp(-(d**2) / 2),
    ]
    projection = beam_projection(highest, cells)[1:]
    values, vectors = np.linalg.eigh(projection @ np.concatenate(kernels) @ projection.T)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0))[:, None, :])


def average_over_priors(likelihood: Likelihood) -> tuple[Array, Array]:
    """The mean of the coefficients, and a factor of their covariance."""
    upper = cholesky(likelihood.stiffened_block())
    data = upper @ likelihood.point - solve_triangular(upper, likelihood.gradient, trans="T")
    # Only the first row holds the constant, whose flat prior leaves that row to it alone.
    factors = _prior_factors(len(data) - 1)
    left, singular, right = np.linalg.svd(upper[1:, 1:] @ factors)
    directions, seen = factors @ right.transpose(0, 2, 1), (data[1:] @ left)[:, None, :]
    singular = singular[:, None, :]
    prior = AMPLITUDES[:, None] / singular[..., :1] ** 2
    gain = prior * singular**2
    deviance = np.sum(seen**2 / (1 + gain) + np.log1p(gain), axis=2)
    weights = np.exp((deviance.min() - deviance) / 2)
    weights /= weights.sum()

    means = (prior * singular * seen / (1 + gain)) @ directions.transpose(0, 2, 1)
    mean = np.einsum("ka,kan->n", weights, means)
    scatter = (np.sqrt(weights)[..., None] * (means - mean)).reshape(-1, len(mean))
    within = directions * np.sqrt(np.einsum("ka,kan->kn", weights, prior / (1 + gain)))[:, None, :]
    spread = np.hstack([scatter.T, *within])
    values, vectors = np.linalg.eigh(spread @ spread.T)
    factor = np.zeros_like(upper)
    factor[1:, 1:] = vectors * np.sqrt(np.maximum(values, 0))
    factor[0] = np.r_[1, -upper[0, 1:] @ factor[1:, 1:]] / upper[0, 0]
    return np.r_[(data[0] - upper[0, 1:] @ mean) / upper[0, 0], mean], factor
