"""Gauss-Newton steps with an explicit Jacobian and a backtracking line search.

Each step is the mean of the linearised posterior: δ = −(J W Jᵀ + C⁻¹)⁻¹ (J W r + C⁻¹ x), where W
is the inverse of the data's covariance with the terms integrated out. They follow from δ.
Reference: Nocedal and Wright, Numerical Optimization (2006), section 10.3.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carleman_engine.inversion.estimate import AnyPrior, Ending, Estimate, Report, Start
from carleman_engine.inversion.interfaces import Posterior
from carleman_engine.inversion.linearisation import Linearisation
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.terms.evidence import GridErrors
from carleman_engine.inversion.terms.joint import JointLikelihood
from carleman_engine.inversion.terms.step import TermStep, without_terms
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array

# The Jacobian is kept while the terms have moved the data by less than this share.
TERM_DRIFT = 0.02
# The share of the data below which they are no evidence for a term. A record without noise is
# left with the errors of grids, which are smooth, and would pass for any of them.
FINEST_EVIDENCE = 3e-4
# Steps after which a fit that still moves is suspected of lacking a term.
PATIENCE = 5


@dataclass(frozen=True)
class GaussNewton:
    tolerance: float = 1e-4
    """Stop at a step that is this share of the model."""
    most_steps: int = 30
    """Near its minimum a run takes about five. One that needs more than this is not converging."""
    halvings: int = 5
    """A direction that gains nothing at a 16th of its length is no descent direction."""
    least_decrease: float = 0.2
    """For each degree of freedom. A draw from the posterior itself differs by 1 for each."""
    generous_steps: int = 4
    """For so many steps, the prior that weighs the terms is chosen as if all were present. A prior
    that had grown rough to mimic a term would see no need for it."""
    weighing_steps: int = 10
    """After these the terms keep their scales, as two of them may otherwise take turns for ever."""

    def minimise(
        self, objective: Objective[Any], start: Start[AnyPrior], report: Report
    ) -> Estimate[AnyPrior, Any] | None:
        model, prior, calibration = start.model, start.prior, start.calibration
        fit = objective.fit(model, calibration.values)
        if not np.isfinite(fit.misfit):
            return None
        linear, converged, is_over = Linearisation(objective, model, fit), False, False
        unexplained = (
            np.zeros_like(fit.residual) if start.unexplained is None else start.unexplained
        )
        weighed, is_due, is_final = 0, not calibration.beliefs, False
        for number in range(self.most_steps):
            basis = objective.basis(model, fit)
            bare = without_terms(fit, basis)
            moved_by = np.linalg.norm(
                bare - without_terms(replace(fit, values=linear.values), basis)
            )
            if moved_by > TERM_DRIFT * np.linalg.norm(objective.data) or not (
                objective.is_linear_between(model, linear.point)
            ):
                linear = Linearisation(objective, model, fit)
            scales, variance = basis.spread(calibration.scale), objective.variance(fit, unexplained)
            scales[: len(basis.model_terms)] = 0
            left = Weights.of(variance, basis, scales).cleaned(fit.residual)
            variance = variance + objective.linearisation_variance(fit, left)

            joint = None
            # Most records need no term. They are asked at the start, and once more at the end.
            can_weigh = bool(basis.size) and weighed < self.weighing_steps
            if is_weighed := can_weigh and (is_due or calibration.has_terms):
                coarse = variance + objective.smooth_errors(fit, FINEST_EVIDENCE)
                sharpness = float(np.mean(coarse / variance))
                errors = objective.grid_errors(left, coarse, FINEST_EVIDENCE)
                had_terms = calibration.has_terms
                if sharpness < 2:
                    joint = linear.joint(model, bare, Weights.of(variance, basis, scales))
                    generous, calibration = self._weigh(joint, errors, prior, calibration, weighed)
                else:
                    blurred = linear.joint(model, bare, Weights.of(coarse, basis, scales))
                    found = self._weigh(blurred, errors, prior, calibration, weighed)[1]
                    generous, calibration = prior, found.for_sharper_data(sharpness)
                if is_final and not (had_terms or calibration.has_terms):
                    break  # Nothing has changed, so another step would gain nothing.
                prior, weighed = generous, weighed + 1
            joint = joint or linear.joint(model, bare, Weights.of(variance, basis, scales))
            weights = joint.weights.with_scales(basis.spread(calibration.scale))
            prior, posterior = prior.condition(joint.marginal(weights), thorough=number > 0)
            expected, free = bare + linear.along(np.array([posterior.step, posterior.free_step()]))
            # Not its own step, or a smooth prior and a large error would confirm each other.
            unexplained = weights.cleaned(free)

            terms = TermStep(weights, fit, expected)
            moved, gain = self._line_search(objective, posterior, terms, fit), 0.0
            if moved is not None:
                model, fit, gain = moved
                calibration = replace(calibration, values=fit.values)
                report(model, objective.misfit_near(fit, terms.weights.cleaned(fit.residual)))
            size = float(np.linalg.norm(posterior.step) / (np.linalg.norm(model) or 1.0))
            slight = self.least_decrease * posterior.freedom
            is_settled = size < self.tolerance or posterior.decrease < slight
            # With a Jacobian from a cheaper solver, the last short steps hardly descend.
            is_settled |= gain < slight and size < 100 * self.tolerance
            converged = bool(is_settled and (terms.decrease < max(slight, 1) or moved is None))
            # The first step's weights knew nothing of what would be left unexplained.
            is_over = number > 0 and (converged or moved is None)
            if is_over and (is_weighed or not can_weigh):
                break
            is_due = is_over or number >= PATIENCE
            is_final = is_over and (posterior.decrease < slight or moved is None)
        shift = posterior.covariance_times(linear.times(weights.times(fit.solver_error)))
        ending: Ending = "converged" if converged else "stalled" if is_over else "max_iterations"
        return Estimate(
            model, fit, weights, unexplained, prior, posterior, calibration, shift, ending
        )

    def _weigh(
        self,
        joint: JointLikelihood,
        errors: GridErrors,
        prior: AnyPrior,
        calibration: Calibration,
        number: int,
    ) -> tuple[AnyPrior, Calibration]:
        if number < self.generous_steps:
            generous = joint.generous_marginal(prior, calibration)
            prior = prior.condition(generous, thorough=number > 0)[0]
        return prior, replace(calibration, beliefs=joint.weigh(prior, calibration, errors))

    def _line_search(
        self, objective: Objective[Any], posterior: Posterior, terms: TermStep, fit: Fit
    ) -> tuple[Array, Fit, float] | None:
        """With the fall of the objective."""
        point = posterior.likelihood.point
        before = terms.objective(fit, 0) + posterior.penalty(point)
        for halving in range(self.halvings if posterior.decrease + terms.decrease > 1 else 1):
            share = 0.5**halving
            trial = point + share * posterior.step
            trial_fit = objective.fit(trial, terms.values(share))
            gain = before - terms.objective(trial_fit, share) - posterior.penalty(trial)
            if gain > 0:
                return trial, trial_fit, gain
        return None
