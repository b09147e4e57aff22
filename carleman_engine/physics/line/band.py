"""The 95% band of a line's profile, and where the data determine it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from carleman_engine.inversion.band import DEVIATIONS
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.linearisation import Linearisation
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.profile_band import averaged, wide_variance
from carleman_engine.inversion.selection import SLACK
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.physics.line.finish import LineFit
from carleman_engine.physics.line.records import LineRecord
from carleman_engine.physics.line.steps import find_jumps

# The wide prior is as wide as the profile itself, and at least this: 30% for a ratio, and for Q
# about the square of the body's lowest frequency.
WIDE_RATIO, WIDE_POTENTIAL = 0.3, 10.0
# A node is determined if the data leave at most this share of the wide prior's deviation.
DETERMINED = 0.5


@dataclass(frozen=True)
class Band:
    model: Array
    calibration: Calibration
    lower: Array
    upper: Array
    """Departures from the reference, at the nodes."""
    resolved: Mask
    unexplained: float
    """The model's error as a share of the record, where the fit puts its weight."""


def find_band(records: Sequence[LineRecord], fit: LineFit, changes: Array, tick: Tick) -> Band:
    """`changes` are draws × data, of what the doubt in the known fields does to the model."""
    estimate = fit.estimate
    prior, reduced = estimate.prior, estimate.posterior.reduced
    moments = averaged(prior, reduced, tick)
    model, variance, calibration = moments.mean, moments.variance, estimate.calibration
    # The average is a linear step, which a strongly nonlinear problem may not bear out.
    averaged_fit = fit.objective.fit(model, calibration.values)
    allowed = estimate.chi_square + 2 * estimate.posterior.freedom + SLACK
    if not estimate.chi_square_of(averaged_fit) < allowed:
        model, variance = estimate.model, variance + (model - estimate.model) ** 2
    elif (values := estimate.values_for(averaged_fit)) is not None:
        calibration = replace(calibration, values=values)

    unexplained, persistent = _model_error(fit)
    errors = changes / np.sqrt(len(changes) or 1)
    if persistent:
        errors = np.vstack([errors, persistent * _calibration_errors(records, fit)])
    variance = variance + estimate.solver_shift**2 + _variance_from(errors, fit)

    profile, least = model, WIDE_RATIO if fit.unknowns.profile.is_ratio else WIDE_POTENTIAL
    spread = max(least, float(np.sqrt(np.mean(profile**2))))
    wide = wide_variance(prior, reduced, spread)
    resolved = wide <= (DETERMINED * spread) ** 2
    # Towards the unseen part, the wide prior takes over.
    share = np.clip(wide / (DETERMINED * spread) ** 2, 0, 1) ** 2
    variance = np.maximum(variance, share * wide)

    half_width = DEVIATIONS * np.sqrt(variance)
    lower, upper = profile - half_width, profile + half_width
    for jump in find_jumps(fit.unknowns, prior, reduced):
        beyond = fit.unknowns.nodes - jump.place
        # A node this near may lie on the jump's other side.
        is_near = np.abs(beyond) < DEVIATIONS * jump.deviation
        other = np.where(is_near, profile - np.sign(beyond) * jump.height, profile)
        lower, upper = np.minimum(lower, other - half_width), np.maximum(upper, other + half_width)
    return Band(model, calibration, lower, upper, resolved, unexplained)


def _model_error(fit: LineFit) -> tuple[float, float]:
    """As shares of the record: all of it, and the part that persists from row to row."""
    objective, estimate = fit.objective, fit.estimate
    squares, lasting = [], []
    residuals = objective.split(estimate.left_of(estimate.fit))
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


def _calibration_errors(records: Sequence[LineRecord], fit: LineFit) -> Array:
    """The residual shows only the error that no profile can mimic.

    An instrument that errs so much is taken to err as much in the ways that a profile does mimic.
    """
    predictions = iter(fit.estimate.fit.predictions)
    return np.asarray(block_diag(*(record.calibration_errors(predictions) for record in records)))


def _variance_from(errors: Array, fit: LineFit) -> Array | float:
    """Of the profile, from independent errors × data."""
    if not len(errors):
        return 0.0
    estimate = fit.estimate
    weighted = np.column_stack([estimate.weights.times(error) for error in errors])
    pulls = Linearisation(fit.objective, estimate.model, estimate.fit).times(weighted)
    return np.asarray(np.sum(estimate.posterior.covariance_times(pulls) ** 2, axis=1))
