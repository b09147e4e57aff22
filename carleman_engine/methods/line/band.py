"""The 95% band of a line's profile, and where the data determine it."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array, Mask
from carleman_engine.inversion.band import DEVIATIONS
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.profile_band import averaged, wide_variance
from carleman_engine.inversion.selection import SLACK
from carleman_engine.methods.line.finish import LineFit
from carleman_engine.methods.line.records import LineRecord
from carleman_engine.methods.line.steps import find_jumps

# The wide prior is as wide as the profile itself, and at least this: 30% for a ratio, and for Q
# about the square of the body's lowest frequency.
WIDE_RATIO, WIDE_POTENTIAL = 0.3, 10.0
# A node is determined if the data leave at most this share of the wide prior's deviation.
DETERMINED = 0.5


@dataclass(frozen=True)
class Band:
    model: Array
    deviation: Array
    """Of every unknown."""
    lower: Array
    upper: Array
    """Departures from the reference, at the nodes."""
    resolved: Mask
    unexplained: float
    """The model's error as a share of the record, where the fit puts its weight."""


def find_band(record: LineRecord, fit: LineFit, tick: Tick) -> Band:
    estimate, nodes = fit.estimate, fit.unknowns.grid.size
    prior, reduced = estimate.prior, estimate.posterior.reduced
    moments = averaged(prior, reduced, tick)
    model, variance = moments.mean, moments.variance
    # The average is a linear step, which a strongly nonlinear problem may not bear out.
    allowed = estimate.chi_square + 2 * estimate.posterior.freedom + SLACK
    if not fit.objective.fit(model).chi_square(estimate.variance) < allowed:
        model, variance = estimate.model, variance + (model - estimate.model) ** 2

    unexplained, persistent = _model_error(fit)
    variance = variance + estimate.solver_shift**2 + _calibration_variance(record, fit, persistent)

    profile, least = model[:nodes], WIDE_RATIO if fit.unknowns.profile.is_ratio else WIDE_POTENTIAL
    spread = max(least, float(np.sqrt(np.mean(profile**2))))
    wide = wide_variance(prior, reduced, spread)[:nodes]
    resolved = wide <= (DETERMINED * spread) ** 2
    # Towards the unseen part, the wide prior takes over.
    share = np.clip(wide / (DETERMINED * spread) ** 2, 0, 1) ** 2
    variance[:nodes] = np.maximum(variance[:nodes], share * wide)

    half_width = DEVIATIONS * np.sqrt(variance[:nodes])
    lower, upper = profile - half_width, profile + half_width
    for jump in find_jumps(fit.unknowns, prior, reduced):
        beyond = fit.unknowns.nodes - jump.place
        # A node this near may lie on the jump's other side.
        is_near = np.abs(beyond) < DEVIATIONS * jump.deviation
        other = np.where(is_near, profile - np.sign(beyond) * jump.height, profile)
        lower, upper = np.minimum(lower, other - half_width), np.maximum(upper, other + half_width)
    return Band(model, np.sqrt(variance), lower, upper, resolved, unexplained)


def _model_error(fit: LineFit) -> tuple[float, float]:
    """As shares of the record: all of it, and the part that persists from row to row."""
    objective, estimate = fit.objective, fit.estimate
    squares, lasting = [], []
    residuals = objective.split(estimate.fit.residual)
    for dataset, own, residual in zip(
        objective.datasets, estimate.fit.predictions, residuals, strict=True
    ):
        errors = dataset.errors
        assert isinstance(errors, ModelErrors)
        envelope, length = errors.envelope(own.error, residual)
        weights = 1 / errors.variance(own.error, residual).reshape(len(envelope), -1).mean(axis=1)
        squares.append(np.average(envelope[:, 0], weights=weights) / (errors.size**2 or 1.0))
        lasting.append(squares[-1] * (1 - 1 / length))
    return float(np.sqrt(np.mean(squares))), float(np.sqrt(np.mean(lasting)))


def _calibration_variance(record: LineRecord, fit: LineFit, share: float) -> Array | float:
    """The residual shows only the error that no profile can mimic.

    An instrument that errs so much is taken to err as much in the ways that a profile does mimic.
    """
    if not share:
        return 0.0
    estimate = fit.estimate
    errors = share * record.calibration_errors(estimate.fit.predictions)
    pulls = fit.objective.jacobian(estimate.model) @ (errors / estimate.variance).T
    return np.asarray(np.sum(estimate.posterior.covariance_times(pulls) ** 2, axis=1))
