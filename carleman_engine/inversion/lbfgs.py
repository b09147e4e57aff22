"""L-BFGS with adjoint gradients, for a field with too many modes to form the Jacobian.

The unknowns are whitened by an approximate posterior: the curvature that a coarser set of modes
found between them, and a probed diagonal for the new ones.
Reference: Nocedal and Wright, Numerical Optimization (2006), section 7.2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array, Indices
from carleman_engine.inversion.estimate import Estimate, Report
from carleman_engine.inversion.interfaces import AdjointForward
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.inversion.spectrum import ModalEstimate, SpectralPrior


@dataclass(frozen=True)
class LBFGS:
    rounds: int = 3
    """Each takes new weights, a new prior, and the accurate solver's correction, which is dear."""
    steps_per_round: int = 20
    """Also the memory, so no step of a round is forgotten."""
    lasting_share: float = 0.3
    """Of the first residual. The first round's weights assume that this much will outlast it."""
    slow_decrease: float = 2e-3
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
        fit = objective.fit(model)
        for number in range(self.rounds):
            variance = objective.variance(fit, (1 if number else self.lasting_share) * fit.residual)
            values, adjoint = _with_adjoint(objective, model)
            gradient = adjoint(fit.residual / variance)
            curvature = self._probe(objective, modes, model, values, variance, coupled, known.block)
            likelihood = Likelihood(model, gradient, coupled, *curvature)
            prior, posterior = prior.condition(likelihood, thorough=False)

            before = fit.chi_square(variance)
            model = self._round(objective, posterior, fit, values, variance, report)
            fit = objective.fit(model)
            left = fit.chi_square(variance) / before
            if number and left > self.useful_round:
                break
        pull = _with_adjoint(objective, model)[1](fit.solver_error / variance)
        shift = posterior.covariance_times(pull)
        # Later stages take the likelihood about the minimum, where the data balance the prior.
        balanced = Likelihood(model, -model / posterior.prior, coupled, *curvature)
        posterior = DiagonalPosterior(balanced, posterior.prior)
        return Estimate(
            model, fit, variance, fit.residual, prior, posterior, shift, left > self.lasting_share
        )

    def _probe(
        self,
        objective: Objective[AdjointForward],
        modes: Modes,
        point: Array,
        values: Array,
        variance: Array,
        coupled: Indices,
        block: Array,
    ) -> tuple[Array, Array]:
        """The block rescaled to these weights, and a diagonal near 1/k², from random directions."""
        wavenumbers = np.maximum(modes.wavenumbers, np.pi)
        directions = np.random.default_rng(0).choice([-1.0, 1.0], len(point)) * wavenumbers

        def response(chosen: Indices) -> float:
            size = 1e-4 / np.linalg.norm(directions[chosen])
            moved = point.copy()
            moved[chosen] += size * directions[chosen]
            after = np.concatenate([each.forward.approximate(moved) for each in objective.datasets])
            return float(np.sum((after - values) ** 2 / variance) / size**2)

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
        variance: Array,
        report: Report,
    ) -> Array:
        from scipy.optimize import OptimizeResult, minimize  # slow to import

        start, offset = posterior.likelihood.point, fit.residual - approximate
        # L-BFGS-B tries a first step of length 1, which this makes the Newton step.
        unit = max(np.sqrt(posterior.decrease), 1e-6)
        history: list[float] = []
        residual = fit.residual

        def value_and_gradient(white: Array) -> tuple[float, Array]:
            nonlocal residual
            model = start + unit * posterior.colour(white)
            values, adjoint = _with_adjoint(objective, model)
            residual, penalty = values + offset, model / posterior.prior
            value = float(np.sum(residual**2 / variance) + model @ penalty) / 2
            return value / unit**2, posterior.whiten(adjoint(residual / variance) + penalty) / unit

        def after_step(intermediate_result: OptimizeResult) -> None:
            model = start + unit * posterior.colour(intermediate_result.x)
            report(model, objective.misfit_near(fit, residual))
            history.append(intermediate_result.fun)
            if len(history) > 2 and history[-3] - history[-1] < self.slow_decrease * history[-1]:
                raise StopIteration

        steps = self.steps_per_round
        found = minimize(
            value_and_gradient,
            np.zeros_like(start),
            jac=True,
            method="L-BFGS-B",
            callback=after_step,
            options={"maxiter": steps, "maxcor": steps, "ftol": 0, "gtol": 0, "maxls": 6},
        )
        return start + unit * posterior.colour(found.x)


def _with_adjoint(
    objective: Objective[AdjointForward], model: Array
) -> tuple[Array, Callable[[Array], Array]]:
    values, adjoints = zip(
        *(each.forward.approximate_with_adjoint(model) for each in objective.datasets), strict=True
    )

    def adjoint(weights: Array) -> Array:
        parts = zip(adjoints, objective.split(weights), strict=True)
        return np.asarray(np.sum([own(part) for own, part in parts], axis=0))

    return np.concatenate(values), adjoint
