"""Average the posterior over stationary priors, weighted by their marginal likelihood.

A noisy record fixes too few modes to single out one prior. Averaging lowers the error, and puts the
doubt about the prior into the band.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.matern import WIDTHS, mixture
from carleman_engine.inversion.spectrum import ModalEstimate
from carleman_engine.inversion.stationary import StationaryPriors
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.runtime.threads import in_threads

# Smoothest first, since the search stops once rougher priors lose.
SMOOTHNESS = (30.0, 5.0, 2.5, 1.5, 0.5)
WIDTH_PLACES = range(4, 19)
"""The lengths tried, as places in WIDTHS. Those at its ends would cut the mixture short."""
AMPLITUDES = np.geomspace(1, 1e14, 70)
"""In units of the variance at which the best seen direction is half determined."""
# A prior whose deviance is this far above the best has next to no weight.
NEGLIGIBLE = 8.0
# With fewer, a prior takes no longer than starting a thread.
THREADED_MODES = 100


@dataclass(frozen=True)
class Average:
    coefficients: Array
    factor: Array
    """Of their covariance."""
    left_out: Array
    """The variance at each node that no mode carries."""
    rise: float
    """Of χ² from the estimate to here, if the problem were linear."""
    smoothness: float
    length: float
    deviation: float
    """These three are of the likeliest prior."""


class _Candidate:
    """One shape of prior at every amplitude, in directions that the data see independently."""

    def __init__(
        self, priors: StationaryPriors, smoothness: float, length: int, upper: Array, data: Array
    ) -> None:
        self.smoothness, self.length = smoothness, float(WIDTHS[length])
        self.shares = mixture(smoothness, WIDTHS[length])
        factor = priors.factor(self.shares)
        left, singular, right = np.linalg.svd(upper @ factor, full_matrices=False)
        seen = data @ left
        self.directions = factor @ right.T
        self.amplitudes = AMPLITUDES / singular[0] ** 2
        gain = self.amplitudes[:, None] * singular**2
        self.variances = self.amplitudes[:, None] / (1 + gain)
        self.means = self.variances * singular * seen
        unseen = np.sum((data - left @ seen) ** 2)
        self.deviance = unseen + np.sum(seen**2 / (1 + gain) + np.log1p(gain), axis=1)
        self.least = float(self.deviance.min())


def average_over_priors(estimate: ModalEstimate, grid: Grid, tick: Tick) -> Average | None:
    """None where the curvature between the modes is not known in full."""
    likelihood, modes = estimate.posterior.likelihood, estimate.prior.modes
    if len(likelihood.coupled) < modes.count:
        return None
    upper = cholesky(likelihood.stiffened_block())
    data = upper @ likelihood.point - solve_triangular(upper, likelihood.gradient, trans="T")
    priors = StationaryPriors(modes)

    def candidates_at(smoothness: float, lengths: list[int]) -> dict[int, _Candidate]:
        tick()
        # Only the first row holds the constant, whose flat prior leaves that row to it alone.
        make = partial(_Candidate, priors, smoothness, upper=upper[1:, 1:], data=data[1:])
        each = in_threads if modes.count > THREADED_MODES else map
        return dict(zip(lengths, each(make, lengths), strict=True))

    start = int(np.searchsorted(WIDTHS, estimate.prior.spectrum.length))
    candidates = _likely(candidates_at, int(np.clip(start, WIDTH_PLACES[0], WIDTH_PLACES[-1])))
    mean, spread, variances = _mix(candidates)
    factor = np.zeros_like(upper)
    factor[1:, 1:] = spread
    factor[0] = np.r_[1, -upper[0, 1:] @ spread] / upper[0, 0]
    constant = (data[0] - upper[0, 1:] @ mean) / upper[0, 0]
    best = min(candidates, key=lambda one: one.least)
    coefficients = np.r_[constant, mean]
    before, after = (np.sum((upper @ own - data) ** 2) for own in (estimate.model, coefficients))
    return Average(
        coefficients=coefficients,
        rise=float(after - before),
        factor=factor,
        left_out=priors.left_out(variances, grid),
        smoothness=best.smoothness,
        length=best.length,
        deviation=float(best.amplitudes[best.deviance.argmin()] ** 0.5),
    )


def _likely(
    candidates_at: Callable[[float, list[int]], dict[int, _Candidate]], start: int
) -> list[_Candidate]:
    """For each smoothness, walk along the lengths while the priors gain or still have weight."""
    kept: list[_Candidate] = []
    least = np.inf
    for smoothness in SMOOTHNESS:
        tried: dict[int, _Candidate] = {}
        wanted = [start - 1, start, start + 1]
        while wanted := [at for at in wanted if at in WIDTH_PLACES and at not in tried]:
            tried |= candidates_at(smoothness, wanted)
            best = min(tried, key=lambda length: tried[length].least)
            limit = min(least, tried[best].least) + NEGLIGIBLE
            ends = (min(tried), -1), (max(tried), 1)
            wanted = [at + step for at, step in ends if at == best or tried[at].least <= limit]
        start = min(tried, key=lambda length: tried[length].least)
        least = min(least, tried[start].least)
        kept = [one for one in (*kept, *tried.values()) if one.least <= least + 2 * NEGLIGIBLE]
        if tried[start].least > least + 2 * NEGLIGIBLE:
            break  # Rougher ones would do worse still.
    return kept


def _mix(candidates: list[_Candidate]) -> tuple[Array, Array, Array]:
    """The mean, a factor of the covariance, and the prior's variance at each width."""
    deviance = np.array([one.deviance for one in candidates])
    weights = np.exp((deviance.min() - deviance) / 2)
    weights /= weights.sum()
    means = np.array([one.means @ one.directions.T for one in candidates])
    mean = np.einsum("ka,kan->n", weights, means)
    deviations = (np.sqrt(weights)[..., None] * (means - mean)).reshape(-1, len(mean))
    covariance, variances = deviations.T @ deviations, np.zeros_like(WIDTHS)
    for one, weight in zip(candidates, weights, strict=True):
        covariance += one.directions * (weight @ one.variances) @ one.directions.T
        variances += weight @ one.amplitudes * one.shares
    values, vectors = np.linalg.eigh(covariance)
    return mean, vectors * np.sqrt(np.maximum(values, 0)), variances
