"""L-BFGS with adjoint gradients, for a field with too many modes to form the Jacobian.

It is preconditioned by an approximate posterior: the curvature that a coarser set of modes
found between them, and a probed diagonal for the new ones.
Reference: Nocedal and Wright, Numerical Optimization (2006), section 7.2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.inversion.descent import descend
from carleman_engine.inversion.estimate import Estimate, Report
from carleman_engine.inversion.interfaces import AdjointForward
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.inversion.spectrum import ModalEstimate, SpectralPrior
from carleman_engine.inversion.terms.step import TermStep, without_terms
from carleman_engine.inversion.terms.term import Values
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array, Indices

# Each kept wave saves a solve, a quarter of its gradient, and costs its checkpoints.
KEPT_WAVES = 4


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
        self,
        objective: Objective[AdjointForward],
        modes: Modes,
        coarser: ModalEstimate,
        report: Report,
    ) -> ModalEstimate:
        places, known = modes.places_of(coarser.prior.modes), coarser.posterior.likelihood
        model = np.zeros(modes.count)
        model[places] = coarser.model
        prior, coupled = SpectralPrior(modes, coarser.prior.spectrum), places[known.coupled]
        calibration = coarser.calibration
        fit = objective.fit(model, calibration.values)
        for number in range(self.rounds):
            # The terms keep the scales that the coarser modes found.
            basis = objective.basis(model, fit)
            scales, bare = basis.spread(calibration.scale), without_terms(fit, basis)
            left = Weights.of(objective.variance(fit, 0 * bare), basis, scales).cleaned(bare)
            variance = objective.variance(fit, (1 if number else self.lasting_share) * left)
            weights = Weights.of(variance, basis, scales)
            values, adjoint = _with_adjoint(objective, model, fit.values)
            gradient = adjoint(weights.times(bare))
            curvature = self._probe(objective, modes, model, fit, values, weights, coupled, known)
            likelihood = Likelihood(model, gradient, coupled, *curvature)
            prior, posterior = prior.condition(likelihood, thorough=False)

            model, expected = self._round(objective, posterior, fit, values, weights, report)
            fit = objective.fit(model, TermStep(weights, fit, expected).values(1))
            calibration = replace(calibration, values=fit.values)
            share = weights.chi_square(without_terms(fit, basis)) / weights.chi_square(bare)
            if number and share > self.useful_round:
                break
        pull = _with_adjoint(objective, model, fit.values)[1](weights.times(fit.solver_error))
        shift = posterior.covariance_times(pull)
        # Later stages take the likelihood about the minimum, where the data balance the prior.
        balanced = Likelihood(model, -model / posterior.prior, coupled, *curvature)
        posterior = DiagonalPosterior(balanced, posterior.prior)
        left, converged = weights.cleaned(without_terms(fit, basis)), share > self.lasting_share
        return Estimate(model, fit, weights, left, prior, posterior, calibration, shift, converged)

    def _probe(
        self,
        objective: Objective[AdjointForward],
        modes: Modes,
        point: Array,
        fit: Fit,
        values: Array,
        weights: Weights,
        coupled: Indices,
        known: Likelihood,
    ) -> tuple[Array, Array]:
        """The block rescaled to these weights, and a diagonal near 1/k², from random directions."""
        wavenumbers = np.maximum(modes.wavenumbers, np.pi)
        directions = np.random.default_rng(0).choice([-1.0, 1.0], len(point)) * wavenumbers

        def response(chosen: Indices) -> float:
            size = 1e-4 / np.linalg.norm(directions[chosen])
            moved = point.copy()
            moved[chosen] += size * directions[chosen]
            after = objective.each(
                lambda own: own.forward.approximate(moved, fit.values), objective.datasets
            )
            return float(weights.chi_square(np.concatenate(list(after)) - values) / size**2)

        block = known.block
        scale = response(coupled) / (directions[coupled] @ block @ directions[coupled])
        others = np.setdiff1d(np.arange(len(point)), coupled)
        shells = np.array_split(others[np.argsort(wavenumbers[others], kind="stable")], self.shells)
        shells = [shell for shell in shells if len(shell)] or [coupled]
        middles = [wavenumbers[shell].mean() for shell in shells]
        strengths = [response(shell) / len(shell) for shell in shells]
        return scale * block, np.interp(wavenumbers, middles, strengths) / wavenumbers**2

    def _round(
        self,
        objective: Objective[AdjointForward],
        posterior: DiagonalPosterior,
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
            values, adjoint = _with_adjoint(objective, trial, fit.values)
            residual, penalty = values + offset, trial / posterior.prior
            value = (weights.chi_square(residual) + float(trial @ penalty)) / 2
            return value, adjoint(weights.times(residual)) + penalty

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


def _with_adjoint(
    objective: Objective[AdjointForward], model: Array, values: Values
) -> tuple[Array, Callable[[Array], Array]]:
    """Only the last few waves are kept for the adjoint, so more datasets take no more memory."""
    forwards = [dataset.forward for dataset in objective.datasets]

    def solve(number: int) -> tuple[Array, Callable[[Array], Array]]:
        forward = forwards[number]
        if number >= len(forwards) - KEPT_WAVES:
            return forward.approximate_with_adjoint(model, values)
        return (
            forward.approximate(model, values),
            lambda pull: forward.approximate_with_adjoint(model, values)[1](pull),
        )

    data, adjoints = zip(*objective.each(solve, range(len(forwards))), strict=True)

    def adjoint(pull: Array) -> Array:
        pairs = list(zip(adjoints, objective.split(pull), strict=True))[::-1]
        return np.asarray(sum(objective.each(lambda pair: pair[0](pair[1]), pairs)))

    return np.concatenate(data), adjoint
