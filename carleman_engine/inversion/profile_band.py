"""The mean and the variance of a profile, averaged over the priors that the data leave open."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.profile_prior import Evidence, ProfilePrior, Shape
from carleman_engine.inversion.reduced import DensePosterior, ReducedLikelihood
from carleman_engine.numerics.arrays import Array

# A prior whose deviance is this far above the best has under 1% of its weight.
NEGLIGIBLE = 10.0
# Priors drawn by their weight. More change the band by less than its own doubt.
DRAWS = 24
# The marginal likelihood trusts that the profile is stationary, which few are. Its logarithm is
# divided by this, so that rougher priors keep a say.
TEMPERATURE = 2.0
# A prior for the question "what could be there?": fairly rough, with a length of a ninth.
WIDE_SHAPE = Shape.near(smoothness=1.5, length=0.11)
# The error that all nodes share is held at 99%, where the band's own deviations stand for 95%.
SHARED_WIDENING = 2.576 / 1.96
# Where one error dominates, the next is a ninth of it or less, as in a random walk.
POWER_STEPS = 6


@dataclass(frozen=True)
class Moments:
    mean: Array
    variance: Array


def averaged(prior: ProfilePrior, reduced: ReducedLikelihood, tick: Tick) -> Moments:
    """Over the Matérn's shape and amplitude. The doubt about each feature adds to the variance."""
    evidence = Evidence(prior, reduced)
    means, variances, weights = [], [], []
    for drawn, count in _draws(prior, evidence, tick).items():
        member = replace(prior, shape=drawn[0], amplitude=drawn[1])
        posterior = DensePosterior(reduced, member.covariance(), prior.bounds)
        means.append(posterior.mean)
        variances.append(posterior.variance)
        weights.append(count)
        tick()
    mean = np.average(means, axis=0, weights=weights)
    variance = np.average((means - mean) ** 2 + variances, axis=0, weights=weights)
    return Moments(mean, variance + _feature_doubt(prior, evidence, tick))


def with_shared_error(variance: Array, posterior: DensePosterior) -> Array:
    """The variance for a band that seldom misses much of the body at once.

    An echo's errors add up along the body, so most of a node's error is shared with all others. At
    95% that part alone would put one profile in 20 outside its band over much of its length.
    """
    scale = np.divide(1, np.sqrt(variance), out=np.zeros_like(variance), where=variance > 0)
    direction = np.ones_like(variance)
    # The leading eigenvector of the correlation. Its eigenvalue is the image's norm.
    for _ in range(POWER_STEPS):
        direction /= np.linalg.norm(direction) or 1.0
        direction = scale * posterior.covariance_times(scale * direction)
    share = np.minimum(direction**2 / (np.linalg.norm(direction) or 1.0), 1)
    return np.asarray(variance * (1 + (SHARED_WIDENING**2 - 1) * share))


def wide_variance(prior: ProfilePrior, reduced: ReducedLikelihood, deviation: float) -> Array:
    """Under a prior that does not assume the unseen part to resemble the seen one."""
    wide = replace(
        prior, shape=WIDE_SHAPE, amplitude=deviation**2, features=(), slopes=(), is_anchored=False
    )
    return DensePosterior(reduced, wide.covariance()).variance


def _draws(prior: ProfilePrior, evidence: Evidence, tick: Tick) -> Counter[tuple[Shape, float]]:
    """At even quantiles of the weight, among the shapes connected to this one by likely ones."""
    found = {prior.shape: evidence.over_amplitudes(prior)}
    waiting = [prior.shape]
    while waiting:
        for shape in waiting.pop().neighbours():
            if shape not in found:
                found[shape] = evidence.over_amplitudes(replace(prior, shape=shape))
                least = min(deviances.min() for _, deviances in found.values())
                if found[shape][1].min() < least + NEGLIGIBLE * TEMPERATURE:
                    waiting.append(shape)
                tick()
    members = [
        (shape, float(amplitude)) for shape in sorted(found) for amplitude in found[shape][0]
    ]
    deviances = np.concatenate([found[shape][1] for shape in sorted(found)])
    cumulative = np.cumsum(np.exp((deviances.min() - deviances) / (2 * TEMPERATURE)))
    quantiles = (np.arange(DRAWS) + 0.5) / DRAWS * cumulative[-1]
    return Counter(members[place] for place in np.searchsorted(cumulative, quantiles))


def _feature_doubt(prior: ProfilePrior, evidence: Evidence, tick: Tick) -> Array:
    """What taking one feature in or out would change, times the chance that this is right."""
    own, least = (
        DensePosterior(evidence.reduced, prior.covariance(), prior.bounds),
        evidence.deviance(prior),
    )
    doubt = np.zeros_like(own.mean)
    for feature in {0, *prior.features}:
        other = replace(prior, features=tuple(sorted({*prior.features} ^ {feature})))
        amplitudes, deviances = evidence.over_amplitudes(other)
        if (loss := deviances.min() - least) < NEGLIGIBLE * TEMPERATURE:
            other = replace(other, amplitude=amplitudes[deviances.argmin()])
            posterior = DensePosterior(evidence.reduced, other.covariance(), prior.bounds)
            change = (posterior.mean - own.mean) ** 2 + np.maximum(
                posterior.variance - own.variance, 0
            )
            doubt += change / (1 + np.exp(max(loss, 0) / (2 * TEMPERATURE)))
            tick()
    return doubt
