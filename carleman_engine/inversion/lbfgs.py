"""L-BFGS with adjoint gradients, for a field with too many modes to form the Jacobian.

It is preconditioned by an approximate posterior: the curvature that a coarser set of modes
found between them, and a probed diagonal for the new ones.
Reference: Nocedal and Wright, Numerical Optimization (2006), section 7.2.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carleman_engine.inversion.descent import descend
from carleman_engine.inversion.estimate import AnyPrior, Curvature, Ending, Estimate, Report, Start
from carleman_engine.inversion.interfaces import Posterior
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.terms.step import TermStep, without_terms
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array, Indices

# The length of a probe: far above rounding, and far below where a wave stops being linear.
PROBE_LENGTH = 1e-4


@dataclass(frozen=True)
class LBFGS:
    rounds: int = 3
    """Each takes new weights, a new prior, and the accurate solver's correction, which is dear."""
    steps_per_round: int = 20
    """Also the memory, so no step of a round is forgotten."""
    lasting_share: float = 0.3
    """Of the first residual. The first round's weights assume that this much will outlast it."""
    slow_decrease: float = 1e-2
    """A round ends when two steps gain less than this share of the objective."""
    useful_round: float = 0.7
    """A round that leaves more than this share of χ² is the last."""
    shells: int = 3
    """Of wavenumbers, each probed with one solve. The curvature is smooth in the wavenumber."""

    def minimise(
        self, objective: Objective[Any], start: Start[AnyPrior], report: Report
    ) -> Estimate[AnyPrior, Any] | None:
        model, prior, calibration = start.model, start.prior, start.calibration
        known = start.curvature or Curvature(np.zeros(1, int), np.ones((1, 1)), np.ones(len(model)))
        fit = objective.fit(model, calibration.values)
        if not np.isfinite(fit.misfit):
            return None
        for number in range(self.rounds):
            # The terms keep the scales that the coarser modes found.
            basis = objective.basis(model, fit)
            scales, bare = basis.spread(calibration.scale), without_terms(fit, basis)
            left = Weights.of(objective.variance(fit, 0 * bare), basis, scales).cleaned(bare)
            variance = objective.variance(fit, (1 if number else self.lasting_share) * left)
            weights = Weights.of(variance, basis, scales)
            values = objective.approximate(model, fit.values, keeps_waves=True)
            (gradient,) = objective.pullback(model, fit.values, weights.times(bare)[np.newaxis])
            curvature = self._probe(objective, model, fit, values, weights, known)
            likelihood = Likelihood(model, gradient, known.coupled, *curvature)
            prior, posterior = prior.condition(likelihood, thorough=False)

            model, expected = self._round(objective, posterior, fit, values, weights, report)
            fit = objective.fit(model, TermStep(weights, fit, expected).values(1))
            calibration = replace(calibration, values=fit.values)
            share = weights.chi_square(without_terms(fit, basis)) / weights.chi_square(bare)
            if number and share > self.useful_round:
                break
        pulls = weights.times(fit.solver_error)[np.newaxis]
        shift = posterior.covariance_times(objective.pullback(model, fit.values, pulls)[0])
        # Later stages take the likelihood about the minimum, where the data balance the prior.
        balance = -posterior.precision_times(model)
        posterior = prior.posterior(Likelihood(model, balance, known.coupled, *curvature))
        left = weights.cleaned(without_terms(fit, basis))
        ending: Ending = "converged" if share > self.lasting_share else "max_iterations"
        return Estimate(model, fit, weights, left, prior, posterior, calibration, shift, ending)

    def _probe(
        self,
        objective: Objective[Any],
        point: Array,
        fit: Fit,
        values: Array,
        weights: Weights,
        known: Curvature,
    ) -> tuple[Array, Array]:
        """The block rescaled to these weights, and a diagonal near 1/k², from random directions."""
        coupled, block, wavenumbers = known
        directions = np.random.default_rng(0).choice([-1.0, 1.0], len(point)) * wavenumbers

        def response(chosen: Indices) -> float:
            size = PROBE_LENGTH / np.linalg.norm(directions[chosen])
            moved = point.copy()
            moved[chosen] += size * directions[chosen]
            change = objective.approximate(moved, fit.values) - values
            return float(weights.chi_square(change) / size**2)

        scale = response(coupled) / (directions[coupled] @ block @ directions[coupled])
        others = np.setdiff1d(np.arange(len(point)), coupled)
        shells = np.array_split(others[np.argsort(wavenumbers[others], kind="stable")], self.shells)
        shells = [shell for shell in shells if len(shell)] or [coupled]
        middles = [wavenumbers[shell].mean() for shell in shells]
        strengths = [response(shell) / len(shell) for shell in shells]
        return scale * block, np.interp(wavenumbers, middles, strengths) / wavenumbers**2

    def _round(
        self,
        objective: Objective[Any],
        posterior: Posterior,
        fit: Fit,
        approximate: Array,
        weights: Weights,
        report: Report,
    ) -> tuple[Array, Array]:
        """The model, and about its residual with every term at 0."""
        start, residual = posterior.likelihood.point, without_terms(fit, weights.basis)
        offset, model, accepted = residual - approximate, start, residual

        def value_and_gradient(trial: Array) -> tuple[float, Array]:
            nonlocal residual
            residual = objective.approximate(trial, fit.values, keeps_waves=True) + offset
            penalty, pulls = posterior.precision_times(trial), weights.times(residual)[np.newaxis]
            value = (weights.chi_square(residual) + float(trial @ penalty)) / 2
            return value, objective.pullback(trial, fit.values, pulls)[0] + penalty

        # With the posterior's covariance, a first step of length 1 is Newton's.
        steps, history = self.steps_per_round, []
        for model, value in descend(
            value_and_gradient, start, steps, posterior.covariance_times, 1
        ):
            accepted = residual  # The last trial of a failed search may have overflowed.
            report(model, objective.misfit_near(fit, weights.cleaned(residual)))
            history.append(value)
            if len(history) > 2 and history[-3] - value < self.slow_decrease * value:
                break
        return model, accepted
