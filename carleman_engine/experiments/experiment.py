"""A problem and its record together, scaled: what every method starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from carleman_engine.arrays import Array
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.measurements.matching import match
from carleman_engine.measurements.noise import (
    NoiseLevel,
    correlation_factor,
    estimate_noise,
    spike_heights,
)
from carleman_engine.measurements.record import Measurement, Record
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.document import Problem
from carleman_engine.problem.settings import Settings
from carleman_engine.waves.model import WaveModel

# Enough that a spike has no pull on the fit.
SPIKE_DEVIATIONS = 10


@dataclass(frozen=True)
class Experiment:
    scaling: Scaling
    model: WaveModel
    record: Record
    settings: Settings
    """As the user gave them: `smoothing` is in the record's own time unit."""
    bound: float | None
    stated_noise: NoiseLevel | None

    @classmethod
    def prepare(cls, problem: Problem, measurement: Measurement) -> Self:
        scaling = Scaling.of(problem)
        bound, noise = problem.potential_bound, problem.noise
        return cls(
            scaling=scaling,
            model=scaling.scaled_model(problem),
            record=scaling.scaled_record(match(problem, measurement)),
            settings=problem.settings,
            bound=None if bound is None else bound / scaling.potential,
            stated_noise=NoiseLevel(noise.absolute / scaling.flux, noise.relative)
            if noise
            else None,
        )

    def with_settings(self, **settings: object) -> Self:
        return replace(self, settings=self.settings.model_copy(update=settings))

    @property
    def wanted_grid(self) -> Grid | None:
        cells = self.settings.cell_counts(self.model.dimension)
        return None if cells is None else Grid(self.model.sides, cells)

    @property
    def duration(self) -> float:
        return float(self.record.t[-1])

    @cached_property
    def initial_flux(self) -> Array:
        """What each sensor reads at t = 0, whatever the potential."""
        return self.model.initial_flux(self.record.sensors, self.record.faces)

    @cached_property
    def noise_level(self) -> NoiseLevel:
        return self.stated_noise or estimate_noise(self.record.t, self.record.flux)

    def noise_report(self) -> dict[str, float | bool]:
        """For a result's details, in the user's units."""
        return {
            "absolute": self.noise_level.absolute * self.scaling.flux,
            "relative": self.noise_level.relative,
            "estimated": self.stated_noise is None,
            "raised_by": self.noise_factor,
        }

    @cached_property
    def noise_factor(self) -> float:
        """Above 1 if the noise is correlated, or larger than the user stated."""
        t, flux = self.record.t, self.record.flux
        return correlation_factor(t, flux, self.noise_level.deviation(flux))

    @cached_property
    def noise(self) -> Array:
        """The standard deviation of each sample, raised by the factor, and for a lone spike."""
        deviation = self.noise_level.deviation(self.record.flux)
        spikes = spike_heights(self.record.flux, deviation)
        return self.noise_factor * deviation + SPIKE_DEVIATIONS * spikes
