"""A field by its value at each node, under a prior that the search for it has already chosen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.inversion.estimate import Estimate, Start
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.spectrum import SpectralPrior, Spectrum
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.unknowns.modal import WINDOW_ROOM, WINDOW_SPECTRUM, cut_off
from carleman_engine.unknowns.stack import Stack
from carleman_engine.unknowns.unknown import DEVIATIONS, Band, Choice, Doubts, LinearUnknown, Trials

FieldPrior = SpectralPrior | EdgePrior


@dataclass(frozen=True)
class NodalSpread:
    """What is kept of a posterior. Arrays are fields × nodes, and None until they are needed."""

    freedoms: tuple[float, ...]
    decrease: float
    """The fall of the objective that the last step promised."""
    variance: Array | None = None
    resolved: Mask | None = None

    @property
    def freedom(self) -> float:
        return sum(self.freedoms)

    def of_field(self, number: int) -> "NodalSpread":
        rows = (None if each is None else each[[number]] for each in (self.variance, self.resolved))
        return NodalSpread((self.freedoms[number],), self.decrease, *rows)  # type: ignore[arg-type]


NodalEstimate = Estimate[tuple[FieldPrior, ...], Any]
"""Its posterior is a `NodalSpread`."""


@dataclass(frozen=True)
class NodalField(LinearUnknown):
    modes: Cosines
    """Those that the data can see, in which a smooth prior is stated."""

    @property
    def size(self) -> int:
        return self.grid.size

    def departure(self, part: Array, grid: Grid) -> Array:
        return resample(part.reshape(self.grid.shape), self.grid, grid)

    def transposed(self, at_nodes: Array, grid: Grid) -> Array:
        for axis, (own, other) in enumerate(zip(self.grid.cells, grid.cells, strict=True)):
            matrix = resample(np.eye(own + 1), Grid((1, 1), (own, own)), Grid((1, 1), (other, own)))
            at_nodes = np.moveaxis(np.tensordot(matrix, at_nodes, (0, axis)), 0, axis)
        return at_nodes.ravel()

    def part_for(self, departure: Array) -> Array:
        return departure.ravel()

    def resampled(self, at_nodes: Array, grid: Grid) -> Array:
        return resample(at_nodes, self.grid, grid)

    def prior(self, part: Array) -> SpectralPrior:
        guess = Spectrum(1.5, 0.1, 1.0, is_guess=True)
        deviation = max(float(np.sqrt(np.mean(part**2))), 1e-3 * self.map.unseen)
        return SpectralPrior(self.modes, guess.with_deviation(deviation, self.modes))

    def window_prior(self, part: Array, frequency: float, before: Any | None) -> SpectralPrior:
        found = WINDOW_ROOM * float(np.sqrt(np.mean(part**2)))
        deviation = max(self.map.sizes(frequency).start, found)
        return SpectralPrior(self.modes, WINDOW_SPECTRUM.with_deviation(deviation, self.modes))

    def carried(self, coarser: "NodalField", part: Array, prior: Any) -> tuple[Array, Any]:
        """Only a smooth prior can be carried."""
        finer = coarser.departure(part, self.grid).ravel()
        return finer, prior and SpectralPrior(self.modes, prior.spectrum)

    def choose_prior(self, estimate: NodalEstimate, trials: Trials, tick: Tick) -> Choice:
        (prior,), unit = estimate.prior, self.map.departure_unit
        description: dict[str, Any] = {"kind": "edges"}
        if isinstance(prior, SpectralPrior):
            variances = prior.spectrum.at(self.modes.wavenumbers[1:], self.grid.dimension)
            description = {
                "kind": "matern",
                "smoothness": prior.spectrum.smoothness,
                "length": prior.spectrum.length * self.map.scaling.length,
                "deviation": float(np.sqrt(variances.sum())) * unit,
            }
        description |= {"modes": self.modes.count, "degrees_of_freedom": estimate.posterior.freedom}
        return Choice(self.departure(estimate.model, self.grid), estimate.fit, description)

    def band(
        self, estimate: NodalEstimate, choice: Choice, departure: Array, doubts: Doubts
    ) -> Band:
        spread, found = estimate.posterior, choice.departure
        below = above = DEVIATIONS * np.sqrt(spread.variance.reshape(self.grid.shape))
        if isinstance(estimate.prior[0], EdgePrior):
            # A node holds the mean of its cell, so an edge may pass on either side of it.
            axes = tuple(range(-found.ndim, 0))
            near = sliding_window_view(np.pad(found, 1, mode="edge"), (3,) * found.ndim)
            below = np.hypot(below, found - near.min(axis=axes))
            above = np.hypot(above, near.max(axis=axes) - found)
        moved, resolved = np.abs(departure - found), spread.resolved.reshape(self.grid.shape)
        return Band(below + moved, above + moved, resolved, cut_off(self, choice) & resolved)


class NodalStack(Stack):
    """Of nodal fields on one grid. Its prior is a tuple, with one for each."""

    def start_at(self, model: Array, calibration: Calibration) -> Start[Any]:
        priors = tuple(member.prior(part) for member, part in self.slices(model))
        return Start(model, priors, calibration)

    def window_prior(self, model: Array, frequency: float, before: Any | None) -> Any:
        pairs = zip(self._linear, self.slices(model), strict=True)
        return tuple(each.window_prior(part, frequency, None) for each, (_, part) in pairs)

    def carried(
        self, coarser: Stack, start: Start[Any], known: Likelihood | None = None
    ) -> Start[Any]:
        priors = start.prior or [None] * len(self.members)
        found = zip(self._linear, coarser.slices(start.model), priors, strict=True)
        parts, priors = zip(*(new.carried(*old, prior) for new, old, prior in found), strict=True)
        return Start(np.concatenate(parts), priors)

    def marginal(self, estimate: Estimate[Any, Any], number: int) -> Estimate[Any, Any]:
        return replace(
            estimate,
            model=np.split(estimate.model, len(self.members))[number],
            prior=(estimate.prior[number],),
            posterior=estimate.posterior.of_field(number),
        )
