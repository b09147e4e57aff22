"""A field in 1D that is uniform but for a few changes, whose places are unknowns too."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknowns.changes import END, FIRST_CHANGE, Outline
from carleman_engine.unknowns.unknown import (
    DETERMINED,
    DEVIATIONS,
    Band,
    Choice,
    Doubts,
    Trials,
    Unknown,
    bears_out,
)

# Of a prior's variance, which takes its number out of the answer. An optional one stays if it is so
# many deviations from its mean.
_ABSENT, _NEEDED = 1e-20, 2.5
# In deviations of the prior, for derivatives by differences.
_STEP = 1e-7


class UnitPrior(NamedTuple):
    """For unknowns that are counted in deviations of their own priors."""

    def posterior(self, likelihood: Likelihood) -> DiagonalPosterior:
        return DiagonalPosterior(likelihood, np.ones(len(likelihood.point)))

    def condition(
        self, likelihood: Likelihood, *, thorough: bool
    ) -> tuple[Self, DiagonalPosterior]:
        return self, self.posterior(likelihood)


@dataclass(frozen=True)
class Sections(Unknown):
    """The slice counts each number in deviations of its prior. After the outline's numbers come
    those of the losses and the instrument.
    """

    outline: Outline
    means: Array
    deviations: Array
    """Of the prior of each number. 0 holds it at its mean."""
    fills_domain: bool
    """Whether the far end is the domain's, so that its travel time gives the speed."""
    optional: tuple[int, ...] = ()
    """The places of numbers that are most often at their means, such as a gain."""

    @property
    def size(self) -> int:
        return len(self.means)

    def numbers(self, part: Array) -> Array:
        return self.means + self.deviations * part

    def stretch(self, numbers: Array) -> float:
        """The travel time for each unit of x."""
        return float(numbers[END]) if self.fills_domain else 1.0

    def departure(self, part: Array, grid: Grid) -> Array:
        numbers = self.numbers(part)
        return self._departure(numbers, grid, self.stretch(numbers))

    def pullback(self, part: Array, grid: Grid, gradient: Array) -> Array:
        def change(step: Array) -> float:
            after, before = (self.values(part + way * step, grid) for way in (1, -1))
            return float(gradient @ (after - before)) / (2 * _STEP)

        return np.array([change(step) for step in _STEP * np.eye(self.size)])

    def resampled(self, at_nodes: Array, grid: Grid) -> Array:
        return np.asarray(np.interp(grid.axes[0], self.grid.axes[0], at_nodes))

    def prior(self, part: Array) -> UnitPrior:
        return UnitPrior()

    def choose_prior(self, estimate: Estimate[Any, Any], trials: Trials, tick: Tick) -> Choice:
        """The answer has no drift and no optional number, unless the record needs them. The band
        counts them all. `spread` is the answer's slice.
        """
        absent, left = self._drifts, [place for place in self.optional if self.deviations[place]]
        while left:
            posterior = self._posterior(estimate, absent, _ABSENT)
            sizes = np.abs(posterior.mean[left]) / np.sqrt(posterior.variance[left])
            if sizes.min() > _NEEDED:
                break
            absent.append(left.pop(int(sizes.argmin())))
        part = self._posterior(estimate, absent, _ABSENT).mean
        if not bears_out(estimate, fit := trials.of_part(part)):
            part, fit = estimate.model, estimate.fit
        description = {
            "kind": "sections",
            "changes": sum(kind != "drift" for kind in self.outline.kinds),
            "modes": int(np.count_nonzero(self.deviations)),
            "degrees_of_freedom": estimate.posterior.freedom,
        }
        return Choice(self.departure(part, self.grid), fit, description, part)

    def band(
        self, estimate: Estimate[Any, Any], choice: Choice, departure: Array, doubts: Doubts
    ) -> Band:
        part, grid = choice.spread, self.grid
        ways = self.independent_errors(estimate.posterior, doubts.shifts, self.outline.size)
        half_width = self._reach(part, ways)
        half_width += np.abs(self.departure(estimate.model, grid) - departure)
        # A length that is off, and not the speed, would leave each change at its travel time.
        half_width += np.abs(self._departure(self.numbers(part), grid, 1.0) - departure)
        drift = float(np.linalg.norm(self.deviations[self._drifts]))
        wide = self._posterior(estimate, self._drifts, (self.map.unseen / drift) ** 2)
        drifts = self.independent_errors(wide, doubts.shifts[:, :0], self.outline.size)
        doubt = self._reach(part, drifts)
        # Beside an edge the doubt is that of its place, which says nothing of what is seen.
        resolved = doubt - half_width <= DEVIATIONS * DETERMINED * self.map.unseen
        values, (low, high) = self.map.values(grid, choice.departure), self.map.limits
        is_inside = self.map.inside(grid)
        half_width = np.where(resolved, half_width, np.maximum(half_width, doubt))
        is_cut_off = is_inside & ((values < low) | (values > high))
        return Band(half_width, half_width, resolved & is_inside, is_cut_off)

    def independent_errors(self, posterior: DiagonalPosterior, shifts: Array, count: int) -> Array:
        """Errors × size: independent ones of one deviation each, in the first `count` numbers."""
        factor = np.hstack([posterior.block_factor, shifts])[:count]
        upper = np.asarray(np.linalg.qr(factor[self.deviations[:count] > 0].T, mode="r"))
        ways = np.zeros((len(upper), self.size))
        ways[:, np.flatnonzero(self.deviations[:count])] = upper
        return ways

    def _reach(self, part: Array, ways: Array) -> Array:
        """Each error is followed to its end, as a change may pass a node on the way."""
        here, squares = self.departure(part, self.grid), np.zeros(self.grid.size)
        for way in DEVIATIONS * ways:
            after, before = (self.departure(part + sign * way, self.grid) for sign in (1, -1))
            squares += np.maximum((after - here) ** 2, (before - here) ** 2)
        return np.sqrt(squares)

    def _departure(self, numbers: Array, grid: Grid, stretch: float) -> Array:
        return self.outline.departure(numbers, stretch * grid.axes[0], stretch * grid.spacing[0])

    @property
    def _drifts(self) -> list[int]:
        """The places of their sizes."""
        kinds = enumerate(self.outline.kinds)
        return [FIRST_CHANGE + 3 * number + 1 for number, kind in kinds if kind == "drift"]

    def _posterior(
        self, estimate: Estimate[Any, Any], places: list[int], variance: float
    ) -> DiagonalPosterior:
        """With this variance for the priors at those places."""
        variances = np.ones(self.size)
        variances[places] = variance
        return DiagonalPosterior(estimate.posterior.likelihood, variances)
