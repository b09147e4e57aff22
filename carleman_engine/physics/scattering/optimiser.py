"""Gauss-Newton steps for fields at the nodes, with each frequency's error and the priors renewed.

The gradient and the curvature are taken in the cosines that each frequency can see. A smooth field
is a sum of those. One with edges is free at every node, and its prior supplies the finer detail.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.inversion.estimate import Ending, Estimate, Report, Start
from carleman_engine.inversion.joined import JoinedPrior
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.low_rank import (
    LowRankPosterior,
    ModalPrior,
    NodalPrior,
    Quadratic,
    Seen,
)
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.spectrum import SpectralPrior
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering.errors import ToneErrors, Weighting
from carleman_engine.unknowns.nodal import FieldPrior, NodalSpread

# Of the largest curvature. It keeps that positive definite through rounding.
STIFFENING = 1e-12
# A direction that gains nothing at a 16th of its length is no descent direction.
HALVINGS = 5


class Sharpness(NamedTuple):
    """As in `EdgePrior.around`."""

    power: float
    flat: float


# Total variation has one minimum, and finds the edges. A lower power then restores their height.
SHARPENING = (Sharpness(1, 0.1), Sharpness(1, 0.03), Sharpness(0.5, 0.02))
# The weights of edges settle slowly, and renewing them needs no new wave.
RENEWALS = 3


@dataclass(frozen=True)
class SurveyEstimate(Estimate[tuple[FieldPrior, ...], Any]):
    """Its fit is for the nominal strengths of the sources, and `unexplained` for the best."""

    @cached_property
    def chi_square(self) -> float:
        return self.weights.chi_square(self.unexplained)


@dataclass(frozen=True)
class NodalNewton:
    grid: Grid
    modes: Cosines
    heights: Array
    """The usual height of a jump in each field."""
    most_steps: int = 25
    """Antennas all around need about five, and those on one side several times that."""
    least_gain: float = 0.05
    """For each degree of freedom. A draw from the posterior itself differs by 1 for each."""
    least_fall: float = 0.01
    """Of the misfit. A fit ends at a step that reaches neither."""

    def minimise(
        self, objective: Objective[Any], start: Start[Any], report: Report
    ) -> Estimate[Any, Any] | None:
        """`start.prior` has one for each field. Each stays of its kind."""
        model, priors = self._admissible(start.model, start.prior), start.prior
        fit = objective.fit_of(objective.each("trial", model, False), {})
        if not np.isfinite(fit.misfit):
            return None
        has_edges = any(isinstance(prior, EdgePrior) for prior in priors)
        ending: Ending = "max_iterations"
        for number in range(self.most_steps):
            weightings = weigh(objective, fit)
            quadratic = self.quadratic(objective, model, [each.variance for each in weightings])
            if has_edges:
                sharpness = SHARPENING[min(number, len(SHARPENING) - 1)]
                priors, target, spread = self._sharp_step(quadratic, priors, sharpness)
            else:
                priors, target, spread = self._smooth_step(quadratic, priors)
            moved = self._line_search(objective, fit, weightings, priors, model, target)
            if moved is None:
                ending = "converged" if spread.decrease < spread.freedom else "stalled"
                break
            before, (model, fit, gain) = fit.misfit, moved
            report(model, fit.misfit)
            is_ripe = not has_edges or number >= len(SHARPENING)
            # While the residual is large, so are the errors that it implies, and any gain is small.
            is_ripe &= fit.misfit > (1 - self.least_fall) * before
            if is_ripe and gain < self.least_gain * (1 + spread.freedom):
                ending = "converged"
                break
        basis = objective.basis(model, fit)
        weights = Weights.of(objective.variance(fit, fit.residual), basis, np.zeros(basis.size))
        left = [
            errors.left(wave, errors.weighting(wave))[errors.tone.measured].view(float)
            for errors, wave in predictions(objective, fit)
        ]
        parts = np.concatenate(left), priors, spread, start.calibration, np.zeros(0), ending
        return SurveyEstimate(model, fit, weights, *parts)

    def quadratic(
        self, objective: Objective[Any], model: Array, variances: Sequence[float]
    ) -> Quadratic:
        """For this variance of the data at each frequency."""
        count, point = self.modes.count, model.reshape(len(self.heights), -1)
        gradient, block = np.zeros(len(point) * count), np.zeros((len(point) * count,) * 2)
        slopes = objective.each("slope", model)
        parts = zip(objective.forwards, slopes, variances, strict=True)
        for forward, slope, variance in parts:
            own = self.modes.places_of(forward.modes)
            places = np.add.outer(count * np.arange(len(point)), own).ravel()
            block[np.ix_(places, places)] += slope.block / variance
            gradient[places] += slope.gradient / variance
        return Quadratic(point, gradient, block + np.triu(block, 1).T)

    def seen(self, quadratic: Quadratic) -> Seen:
        return Seen.of(quadratic, self.modes, self.grid, self.heights)

    def at_nodes(self, priors: Sequence[FieldPrior], point: Array) -> list[NodalPrior]:
        return [
            ModalPrior(self.modes, self.grid, prior.variances(self._coefficients(field)))
            if isinstance(prior, SpectralPrior)
            else prior
            for prior, field in zip(priors, point, strict=True)
        ]

    def _smooth_step(
        self, quadratic: Quadratic, priors: Sequence[Any]
    ) -> tuple[tuple[FieldPrior, ...], Array, NodalSpread]:
        """Among the modes, where the marginal likelihood chooses each spectrum."""
        point = np.concatenate([self._coefficients(field) for field in quadratic.point])
        largest = quadratic.block.diagonal().reshape(len(priors), -1).max(axis=1)
        block = quadratic.block + np.diag(np.repeat(STIFFENING * largest, self.modes.count))
        likelihood = Likelihood(
            point, quadratic.gradient, np.arange(len(point)), block, block.diagonal()
        )
        if all(prior.spectrum.is_held for prior in priors):
            posterior = JoinedPrior(tuple(priors)).posterior(likelihood)
        elif len(priors) == 1:
            *priors, posterior = priors[0].condition(likelihood, thorough=False)
        else:
            joined, posterior = JoinedPrior(tuple(priors)).condition(likelihood, thorough=False)
            priors = joined.members
        parts = np.split(posterior.mean, len(priors))
        target = np.concatenate([self.modes.on_grid(part, self.grid).ravel() for part in parts])
        freedoms = posterior.determined.reshape(len(priors), -1).sum(axis=1)
        return tuple(priors), target, NodalSpread(tuple(freedoms.tolist()), posterior.decrease)

    def _sharp_step(
        self, quadratic: Quadratic, priors: Sequence[FieldPrior], sharpness: Sharpness
    ) -> tuple[tuple[FieldPrior, ...], Array, NodalSpread]:
        """The evidence is greatest where a field's penalty equals its degrees of freedom."""
        point = target = quadratic.point
        seen = self.seen(quadratic).in_single_precision()
        costs = [
            each.penalty(row) for each, row in zip(self.at_nodes(priors, point), point, strict=True)
        ]
        for _ in range(RENEWALS):
            priors = tuple(
                EdgePrior.around(field.reshape(self.grid.shape), *sharpness, cost)
                if isinstance(prior, EdgePrior)
                else prior
                for prior, field, cost in zip(priors, target, costs, strict=True)
            )
            posterior = LowRankPosterior(seen, nodal := self.at_nodes(priors, point))
            target = posterior.mean()
            costs = [max(freedom, 1.0) for freedom in posterior.freedoms]
        step = target - point
        decrease = float(np.sum(seen.of_fields(step) ** 2)) + _penalty(nodal, step)
        return tuple(priors), target.ravel(), NodalSpread(tuple(posterior.freedoms), decrease)

    def _line_search(
        self,
        objective: Objective[Any],
        fit: Fit,
        weightings: Sequence[Weighting],
        priors: Sequence[FieldPrior],
        model: Array,
        target: Array,
    ) -> tuple[Array, Fit, float] | None:
        """With the fall of the objective."""
        nodal = self.at_nodes(priors, model.reshape(len(priors), -1))
        before = chi_square(objective, fit, weightings) + _penalty(nodal, model)
        for halving in range(HALVINGS):
            trial = model + 0.5**halving * (target - model)
            trial_fit = objective.fit_of(objective.each("trial", trial, True), {})
            gain = before - chi_square(objective, trial_fit, weightings) - _penalty(nodal, trial)
            if gain > 0:
                return trial, trial_fit, gain
        return None

    def _admissible(self, model: Array, priors: Sequence[FieldPrior]) -> Array:
        """A smooth field is a sum of the modes."""
        fields = [
            self.modes.on_grid(self._coefficients(field), self.grid).ravel()
            if isinstance(prior, SpectralPrior)
            else field
            for prior, field in zip(priors, np.split(model, len(priors)), strict=True)
        ]
        return np.concatenate(fields)

    def _coefficients(self, field: Array) -> Array:
        return self.modes.fit(field.reshape(self.grid.shape), self.grid)


def predictions(objective: Objective[Any], fit: Fit) -> list[tuple[ToneErrors, Any]]:
    """For each frequency, its errors and its prediction as sources × sensors."""
    errors: list[Any] = [dataset.errors for dataset in objective.datasets]
    pairs = zip(errors, fit.predictions, strict=True)
    return [(each, each.as_matrix(wave.values)) for each, wave in pairs]


def weigh(objective: Objective[Any], fit: Fit) -> list[Weighting]:
    return [errors.weighting(predicted) for errors, predicted in predictions(objective, fit)]


def chi_square(objective: Objective[Any], fit: Fit, weightings: Sequence[Weighting]) -> float:
    pairs = zip(predictions(objective, fit), weightings, strict=True)
    return sum(errors.chi_square(predicted, weighting) for (errors, predicted), weighting in pairs)


def _penalty(priors: Sequence[NodalPrior], model: Array) -> float:
    fields = model.reshape(len(priors), -1)
    return sum(prior.penalty(field) for prior, field in zip(priors, fields, strict=True))
