"""The 95% band of a field on a grid, and where the data determine it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carleman_engine.inversion import band
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.finish import Finish
from carleman_engine.physics.grid.multilevel import LevelEstimate
from carleman_engine.physics.grid.starts import suits_carleman

# With no bound, the wide prior is as wide as the field itself, and at least this: 20% of the speed,
# and for Q about the square of the body's lowest frequency.
WIDE_SPEED, WIDE_POTENTIAL = 0.2, 10.0
# A node is then determined if the data leave at most this share of the wide prior's deviation.
DETERMINED = 0.5
# After a release, the data overrule the theory either way. A node is dim if its doubt is both this
# share of the field and this many times the doubt where the data see best. Noise alone raises the
# doubt everywhere, and is the band's business.
DIM_SHARE, DIM_CONTRAST = 0.1, 50
# It is sharp below this share, which the prior alone does not carry past the last seen node.
SHARP_SHARE = 0.03


@dataclass(frozen=True)
class Band:
    """At the nodes of the level."""

    half_width: Array
    """Of the departure."""
    resolved: Mask


def find_band(
    found: LevelEstimate,
    finish: Finish,
    promised: Mask,
    changes: Sequence[Sequence[Array]],
    persistence: float,
) -> Band:
    """`changes` are draws × experiments, of what the doubt in the known fields does to the samples.

    `persistence` is the factor by which an error of the model outweighs independent ones.
    """
    estimate, grid, unknown = found.estimate, found.level.grid, found.survey.unknown
    is_inside, illumination = unknown.mask(grid), _illumination(found)
    variance = band.pointwise_variance(estimate, grid, illumination, finish.selection.average)
    variance = persistence * variance + _variance_from(changes, found)

    field = finish.departure[is_inside]
    if finish.bound and all(map(suits_carleman, found.survey.experiments)):
        wide = band.wide_prior_variance(estimate, grid, illumination, finish.bound)
        doubt = np.sqrt(wide / (1 + np.mean(field**2)))
        is_dim = (doubt > DIM_SHARE) & (doubt > DIM_CONTRAST * np.quantile(doubt[is_inside], 0.1))
        is_trusted = promised & ~is_dim
        resolved = is_trusted | (doubt <= SHARP_SHARE)
    else:
        least = WIDE_SPEED / unknown.slope if unknown.is_speed else WIDE_POTENTIAL
        spread = max(least, float(np.sqrt(np.mean(field**2))))
        wide = band.wide_prior_variance(estimate, grid, illumination, spread)
        is_trusted = resolved = wide <= (DETERMINED * spread) ** 2
    variance = np.where(is_trusted, variance, np.maximum(variance, wide))
    moved = np.abs(finish.departure - finish.selection.field)
    return Band(band.DEVIATIONS * np.sqrt(variance) + moved, resolved & is_inside)


def _illumination(found: LevelEstimate) -> Array:
    """The data see fine detail of Q as Q · w0 at a release, and otherwise as the wave lights it."""
    level, estimate = found.level, found.estimate
    is_inside, total = found.survey.unknown.mask(level.grid), np.zeros(level.grid.shape)
    if len(estimate.posterior.likelihood.coupled) == level.modes.count:
        return total  # The curvature is known in full.
    for experiment, forward in zip(found.survey.experiments, found.forwards, strict=True):
        if suits_carleman(experiment):
            power = experiment.model.initial_displacement.on_grid(level.grid.axes) ** 2
        else:
            power = forward.illumination(estimate.model, estimate.fit.values)
            power = np.abs(resample(power, level.wave_grid, level.grid))
        total[is_inside] += power[is_inside] / (power[is_inside].mean() or 1.0)
    return total


def _variance_from(changes: Sequence[Sequence[Array]], found: LevelEstimate) -> Array | float:
    estimate, level, total = found.estimate, found.level, np.zeros(found.level.grid.shape)
    for draw in changes:
        pairs = zip(found.forwards, draw, strict=True)
        data = np.concatenate([own.observation.bins.mean(change).ravel() for own, change in pairs])
        pulls = found.objective.split(estimate.weights.times(data))
        gradient = sum(
            own.approximate_with_adjoint(estimate.model, estimate.fit.values)[1](pull)
            for own, pull in zip(found.forwards, pulls, strict=True)
        )
        shift = estimate.posterior.covariance_times(np.asarray(gradient))
        total += level.modes.on_grid(shift, level.grid) ** 2 / len(changes)
    return total
