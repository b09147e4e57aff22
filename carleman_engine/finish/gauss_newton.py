"""Gauss-Newton steps with an explicit Jacobian, choosing the weights and the prior on the way."""

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.finish.estimate import Estimate, Report
from carleman_engine.finish.misfit import Fit, Misfit
from carleman_engine.finish.posterior import Likelihood, Posterior
from carleman_engine.finish.spectrum import Spectrum, choose_spectrum

MOST_STEPS = 30
HALVINGS = 6
# The Jacobian is kept while the potential moves the wave's phase by less than this.
PHASE_DRIFT = 0.02
COLUMNS_AT_ONCE = 4096


def gauss_newton(
    misfit: Misfit,
    coefficients: Array,
    spectrum: Spectrum,
    tolerance: float,
    report: Report,
) -> Estimate | None:
    """None if the wave of the first guess overflows."""
    fit = misfit.of(coefficients)
    if not np.isfinite(fit.relative):
        return None
    jacobian, linearised_at = misfit.jacobian(coefficients), coefficients
    unexplained = np.zeros_like(fit.residual)
    converged = False
    for number in range(MOST_STEPS):
        if _phase_drift(misfit, coefficients, linearised_at) > PHASE_DRIFT:
            del jacobian
            jacobian, linearised_at = misfit.jacobian(coefficients), coefficients
        known = misfit.known_variance(fit)
        variance = known + misfit.excess_variance(unexplained, known)
        variance += misfit.linearisation_variance(fit.residual, known)
        likelihood = _likelihood(jacobian, coefficients, fit.residual, variance)
        spectrum, posterior = choose_spectrum(likelihood, misfit.modes, spectrum, insist=number > 0)
        # Taken without the prior, or a smooth prior and a large excess would confirm each other.
        free_step = Posterior(likelihood, np.full_like(coefficients, posterior.prior.max())).step
        unexplained = fit.residual + (free_step @ jacobian).reshape(variance.shape)

        moved = _line_search(misfit, posterior, fit, variance)
        if moved is not None:
            coefficients, fit = moved
            report(coefficients, fit.relative)
        size = float(np.linalg.norm(posterior.step) / (np.linalg.norm(coefficients) or 1.0))
        # A step inside the posterior's own spread changes nothing that the data can see.
        is_small = size < tolerance or posterior.decrease < 0.2 * posterior.determined.sum()
        converged = number > 0 and bool(is_small)
        if converged or (moved is None and number > 0):
            converged = converged or size < 100 * tolerance
            break
    error_pull = jacobian @ (fit.solver_error / variance).ravel()
    shift = posterior.colour(posterior.whiten(error_pull))
    return Estimate(misfit, coefficients, fit, variance, spectrum, posterior, shift, converged)


def _phase_drift(misfit: Misfit, coefficients: Array, linearised_at: Array) -> float:
    """A change δQ shifts the lowest frequency, about π, by δQ / 2π."""
    change = np.linalg.norm(coefficients - linearised_at)
    return float(change * misfit.rung.duration / (2 * np.pi))


def _likelihood(jacobian: Array, point: Array, residual: Array, variance: Array) -> Likelihood:
    weights = 1 / np.sqrt(variance).ravel()
    block = np.zeros((len(point), len(point)))
    for first in range(0, len(weights), COLUMNS_AT_ONCE):
        part = slice(first, first + COLUMNS_AT_ONCE)
        weighted = jacobian[:, part] * weights[part]
        block += weighted @ weighted.T
    gradient = jacobian @ (residual / variance).ravel()
    return Likelihood(point, gradient, np.arange(len(point)), block, np.diag(block).copy())


def _line_search(
    misfit: Misfit, posterior: Posterior, fit: Fit, variance: Array
) -> tuple[Array, Fit] | None:
    def objective(coefficients: Array, fit: Fit) -> float:
        return float(np.sum(fit.residual**2 / variance) + np.sum(coefficients**2 / posterior.prior))

    point = posterior.likelihood.point
    before = objective(point, fit)
    for halving in range(HALVINGS if posterior.decrease > 1 else 1):
        trial = point + posterior.step / 2**halving
        trial_fit = misfit.of(trial)
        if objective(trial, trial_fit) < before:
            return trial, trial_fit
    return None
