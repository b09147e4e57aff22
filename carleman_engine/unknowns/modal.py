"""A field in any dimension as a sum of modes: under a spectrum, an average, or total variation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from carleman_engine.inversion.averaging import average_over_priors
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.modal_band import pointwise_variance, wide_prior_variance
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.sharpening import sharpen
from carleman_engine.inversion.spectrum import (
    ModalEstimate,
    SpectralPrior,
    Spectrum,
    first_spectrum,
)
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.unknowns.unknown import (
    DETERMINED,
    DEVIATIONS,
    Band,
    Choice,
    Doubts,
    LinearUnknown,
    Trials,
    Unknown,
    bears_out,
)

# The most modes for which priors are averaged, by the number of axes. Each prior costs their cube.
AVERAGED_MODES = {1: 160, 2: 800, 3: 800}
# Where the data determine this share of the modes, priors differ only at the boundary. Averaging
# still halves the error there, which is worth its time up to so many modes.
MOSTLY_DETERMINED, CHEAP_MODES = 0.9, 200
# A rough prior with a length of a fifth, which follows whatever a window shows.
WINDOW_SPECTRUM = Spectrum(smoothness=1.5, length=0.2, amplitude=1.0, is_held=True)
# Times what has been found so far, so that the next window may find as much again.
WINDOW_ROOM = 1.5
# The data overrule a theorem either way. A node is dim if its doubt is both this share of the
# field and this many times the doubt where the data see best. Noise alone raises the doubt
# everywhere, and is the band's business.
DIM_SHARE, DIM_CONTRAST = 0.1, 50
# It is sharp below this share, which the prior alone does not carry past the last seen node.
SHARP_SHARE = 0.03
# Of the field's own span. A field that lies at the end of its range strays beyond it by chance.
RANGE_SLACK = 0.1


def modes_on(grid: Grid) -> Modes:
    """Each gets two cells to half of its period."""
    return Modes(grid.sides, tuple(cells // 2 for cells in grid.cells))


@dataclass(frozen=True)
class ModalField(LinearUnknown):
    modes: Modes

    @property
    def size(self) -> int:
        return self.modes.count

    def departure(self, part: Array, grid: Grid) -> Array:
        return self.modes.on_grid(part, grid)

    def transposed(self, at_nodes: Array, grid: Grid) -> Array:
        return self.modes.gradient_from(at_nodes, grid)

    def part_for(self, departure: Array) -> Array:
        return self.modes.fit(departure, self.grid)

    def resampled(self, at_nodes: Array, grid: Grid) -> Array:
        return resample(at_nodes, self.grid, grid)

    def prior(self, part: Array) -> SpectralPrior:
        return SpectralPrior(self.modes, first_spectrum(part))

    def window_prior(
        self, part: Array, frequency: float, before: SpectralPrior | None
    ) -> SpectralPrior:
        shape = before.spectrum if before else WINDOW_SPECTRUM
        deviation = max(self.map.sizes(frequency).start, WINDOW_ROOM * float(np.linalg.norm(part)))
        return SpectralPrior(self.modes, shape.with_deviation(deviation, self.modes))

    def carried(
        self, coarser: "ModalField", part: Array, prior: SpectralPrior
    ) -> tuple[Array, SpectralPrior]:
        finer = np.zeros(self.size)
        finer[self.modes.places_of(coarser.modes)] = part
        return finer, SpectralPrior(self.modes, prior.spectrum)

    def nesting(self, coarser: "ModalField") -> tuple[Indices, Array]:
        return self.modes.places_of(coarser.modes), np.maximum(self.modes.wavenumbers, np.pi)

    def choose_prior(self, estimate: ModalEstimate, trials: Trials, tick: Tick) -> Choice:
        grid, spectrum, freedom = self.grid, estimate.prior.spectrum, estimate.posterior.freedom
        unit = self.map.departure_unit

        def described(kind: str, shape: Any, deviation: float) -> dict[str, Any]:
            return {
                "kind": kind,
                "smoothness": shape.smoothness,
                "length": shape.length * self.map.scaling.length,
                "deviation": deviation * unit,
                "modes": self.size,
                "degrees_of_freedom": freedom,
            }

        plain = described("matern", spectrum, float(estimate.posterior.prior[1:].sum() ** 0.5))
        if sharpened := sharpen(estimate, grid, trials.of_departure, tick):
            edged = {"kind": "total_variation", "strength": sharpened.strength / unit}
            return Choice(sharpened.field, sharpened.fit, plain | edged)

        pays = self.size <= CHEAP_MODES or freedom < MOSTLY_DETERMINED * self.size
        may_average = pays and self.size <= AVERAGED_MODES[grid.dimension]
        if may_average and (average := average_over_priors(estimate, grid, tick)):
            fit = trials.of_part(average.coefficients)
            if bears_out(estimate, fit, average.rise):
                description = described("matern_average", average, average.deviation)
                return Choice(self.departure(average.coefficients, grid), fit, description, average)
        return Choice(self.departure(estimate.model, grid), estimate.fit, plain)

    def band(
        self, estimate: ModalEstimate, choice: Choice, departure: Array, doubts: Doubts
    ) -> Band:
        grid, is_inside = self.grid, self.map.inside(self.grid)
        light = np.ones(grid.shape) if doubts.illumination is None else doubts.illumination
        variance = doubts.persistence * pointwise_variance(estimate, grid, light, choice.spread)
        variance += sum(self.departure(shift, grid) ** 2 for shift in doubts.shifts.T)
        if doubts.bound and doubts.guaranteed is not None:
            wide = wide_prior_variance(estimate, grid, light, doubts.bound)
            doubt = np.sqrt(wide / (1 + np.mean(departure[is_inside] ** 2)))
            dim = max(DIM_SHARE, DIM_CONTRAST * float(np.quantile(doubt[is_inside], 0.1)))
            is_trusted = doubts.guaranteed & (doubt <= dim)
            resolved = is_trusted | (doubt <= SHARP_SHARE)
        else:
            deviation = self.wide_deviation(departure)
            wide = wide_prior_variance(estimate, grid, light, deviation)
            is_trusted = resolved = wide <= (DETERMINED * deviation) ** 2
        variance = np.where(is_trusted, variance, np.maximum(variance, wide))
        half_width = DEVIATIONS * np.sqrt(variance) + np.abs(departure - choice.departure)
        resolved = resolved & is_inside
        return Band(half_width, half_width, resolved, cut_off(self, choice) & resolved)


def cut_off(unknown: Unknown, choice: Choice) -> Mask:
    """Where the choice lies clearly beyond the limits."""
    field, grid = unknown.map, unknown.grid
    wanted, (low, high) = field.values(grid, choice.departure), field.limits
    slack = RANGE_SLACK * np.ptp(wanted[field.inside(grid)])
    return np.asarray((wanted < low - slack) | (wanted > high + slack))
