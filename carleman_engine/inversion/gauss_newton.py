"""Gauss-Newton steps with an explicit Jacobian and a backtracking line search.

Each step is the mean of the linearised posterior: δ = −(J V⁻¹ Jᵀ + C⁻¹)⁻¹ (J V⁻¹ r + C⁻¹ x).
Reference: Nocedal and Wright, Numerical Optimization (2006), section 10.3.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.inversion.estimate import Estimate, Report
from carleman_engine.inversion.interfaces import Forward, Posterior, Prior
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.objective import Fit, Objective

PriorT = TypeVar("PriorT", bound=Prior[Any])


@dataclass(frozen=True)
class GaussNewton:
    tolerance: float
    """Stop at a step that is this share of the model."""
    most_steps: int = 30
    """Near its minimum a run takes about five. One that needs more than this is not converging."""
    halvings: int = 6
    """A direction that gains nothing at a 32nd of its length is no descent direction."""
    least_decrease: float = 0.2
    """For each degree of freedom. A draw from the posterior itself differs by 1 for each."""

    def minimise(
        self,
        objective: Objective[Forward],
        model: Array,
        prior: PriorT,
        report: Report,
        unexplained: Array | None = None,
    ) -> Estimate[PriorT, Any] | None:
        """None if the solver overflows at the first guess.

        `unexplained` is the part of the residual that is already known to last.
        """
        fit = objective.fit(model)
        if not np.isfinite(fit.misfit):
            return None
        jacobian, linearised_at = objective.jacobian(model), model
        unexplained = np.zeros_like(fit.residual) if unexplained is None else unexplained
        converged = False
        for number in range(self.most_steps):
            if not objective.is_linear_between(model, linearised_at):
                del jacobian
                jacobian, linearised_at = objective.jacobian(model), model
            variance = objective.variance(fit, unexplained) + objective.linearisation_variance(fit)
            likelihood = Likelihood.of(model, jacobian, fit.residual, variance)
            prior, posterior = prior.condition(likelihood, thorough=number > 0)
            # Not its own step, or a smooth prior and a large error would confirm each other.
            unexplained = fit.residual + posterior.free_step() @ jacobian

            moved = self._line_search(objective, posterior, fit, variance)
            if moved is not None:
                model, fit = moved
                report(model, fit.misfit)
            size = float(np.linalg.norm(posterior.step) / (np.linalg.norm(model) or 1.0))
            is_slight = posterior.decrease < self.least_decrease * posterior.freedom
            # The first step's weights knew nothing of what would be left unexplained.
            converged = number > 0 and bool(size < self.tolerance or is_slight)
            if converged or (moved is None and number > 0):
                # With a Jacobian from a cheaper solver, the last short steps may not descend.
                converged = converged or size < 100 * self.tolerance
                break
        shift = posterior.covariance_times(jacobian @ (fit.solver_error / variance))
        return Estimate(model, fit, variance, unexplained, prior, posterior, shift, converged)

    def _line_search(
        self, objective: Objective[Forward], posterior: Posterior, fit: Fit, variance: Array
    ) -> tuple[Array, Fit] | None:
        point = posterior.likelihood.point
        before = objective.value(point, fit, variance, posterior)
        for halving in range(self.halvings if posterior.decrease > 1 else 1):
            trial = point + posterior.step / 2**halving
            trial_fit = objective.fit(trial)
            if objective.value(trial, trial_fit, variance, posterior) < before:
                return trial, trial_fit
        return None
