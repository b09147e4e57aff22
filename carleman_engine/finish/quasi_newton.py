"""L-BFGS with adjoint gradients, for rungs with too many modes to form the Jacobian.

The unknowns are whitened by an approximate posterior: the coarser rung's curvature between its
own modes, and a probed diagonal for the new ones.
"""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from carleman_engine.arrays import Array, Indices
from carleman_engine.finish.estimate import Estimate, Report
from carleman_engine.finish.misfit import Fit, Misfit
from carleman_engine.finish.posterior import Likelihood, Posterior
from carleman_engine.finish.spectrum import choose_spectrum

ROUNDS = 3
STEPS_PER_ROUND = 20
SHELLS = 3
# The share of the coarser rung's residual that is expected to outlast the first round.
LASTING = 0.3
SLOW_DECREASE = 2e-3


def quasi_newton(misfit: Misfit, coarser: Estimate, report: Report) -> Estimate:
    """Each round takes new weights, a new prior, and the accurate solver's correction."""
    modes, spectrum = misfit.modes, coarser.spectrum
    places = modes.places_of(coarser.misfit.modes)
    coefficients = np.zeros(modes.count)
    coefficients[places] = coarser.coefficients
    coupled, block = (
        places[coarser.posterior.likelihood.coupled],
        coarser.posterior.likelihood.block,
    )
    fit = misfit.of(coefficients)
    for number in range(ROUNDS):
        known = misfit.known_variance(fit)
        variance = known + misfit.excess_variance((1 if number else LASTING) * fit.residual, known)
        rough, pullback = misfit.rough_flux_and_pullback(coefficients)
        gradient = pullback(fit.residual / variance)
        curvature = _probe_curvature(misfit, coefficients, rough, variance, coupled, block)
        likelihood = Likelihood(coefficients, gradient, coupled, *curvature)
        spectrum, posterior = choose_spectrum(likelihood, modes, spectrum)

        before = float(np.sum(fit.residual**2 / variance))
        coefficients = _minimise(misfit, posterior, fit, rough, variance, report)
        fit = misfit.of(coefficients)
        left = float(np.sum(fit.residual**2 / variance)) / before
        if number and left > 0.7:
            break
    error_pull = misfit.rough_flux_and_pullback(coefficients)[1](fit.solver_error / variance)
    shift = posterior.colour(posterior.whiten(error_pull))
    # Later stages take the likelihood about the minimum, where the data balance the prior.
    balanced = Likelihood(coefficients, -coefficients / posterior.prior, coupled, *curvature)
    posterior = Posterior(balanced, posterior.prior)
    return Estimate(misfit, coefficients, fit, variance, spectrum, posterior, shift, left > 0.3)


def _probe_curvature(
    misfit: Misfit, point: Array, flux: Array, variance: Array, coupled: Indices, block: Array
) -> tuple[Array, Array]:
    """The block rescaled to these weights, and a diagonal near 1/k², from random directions."""
    wavenumbers = np.maximum(misfit.modes.wavenumbers, np.pi)
    directions = np.random.default_rng(0).choice([-1.0, 1.0], len(point)) * wavenumbers

    def response(chosen: Indices) -> float:
        size = 1e-4 / np.linalg.norm(directions[chosen])
        moved = point.copy()
        moved[chosen] += size * directions[chosen]
        return float(np.sum((misfit.rough_flux(moved) - flux) ** 2 / variance) / size**2)

    scale = response(coupled) / (directions[coupled] @ block @ directions[coupled])
    others = np.setdiff1d(np.arange(len(point)), coupled)
    shells = np.array_split(others[np.argsort(wavenumbers[others], kind="stable")], SHELLS)
    shells = [shell for shell in shells if len(shell)] or [coupled]
    middles = [wavenumbers[shell].mean() for shell in shells]
    strengths = [response(shell) / len(shell) for shell in shells]
    return scale * block, np.interp(wavenumbers, middles, strengths) / wavenumbers**2


def _minimise(
    misfit: Misfit, posterior: Posterior, fit: Fit, rough: Array, variance: Array, report: Report
) -> Array:
    start, offset = posterior.likelihood.point, fit.residual - rough
    # L-BFGS-B tries a first step of length 1, which this makes the Newton step.
    unit = max(np.sqrt(posterior.decrease), 1e-6)
    values: list[float] = []
    residual = fit.residual

    def objective(white: Array) -> tuple[float, Array]:
        nonlocal residual
        coefficients = start + unit * posterior.colour(white)
        flux, pullback = misfit.rough_flux_and_pullback(coefficients)
        residual, penalty = flux + offset, coefficients / posterior.prior
        value = float(np.sum(residual**2 / variance) + coefficients @ penalty) / 2
        return value / unit**2, posterior.whiten(pullback(residual / variance) + penalty) / unit

    def after_step(intermediate_result: OptimizeResult) -> None:
        report(
            start + unit * posterior.colour(intermediate_result.x), misfit.relative(fit, residual)
        )
        values.append(intermediate_result.fun)
        if len(values) > 2 and values[-3] - values[-1] < SLOW_DECREASE * values[-1]:
            raise StopIteration

    options = {
        "maxiter": STEPS_PER_ROUND,
        "maxcor": STEPS_PER_ROUND,
        "ftol": 0,
        "gtol": 0,
        "maxls": 6,
    }
    found = minimize(
        objective,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        callback=after_step,
        options=options,
    )
    return start + unit * posterior.colour(found.x)
