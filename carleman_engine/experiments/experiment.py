"""A problem and its record together, scaled: what every method starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Measurement
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.document import Problem
from carleman_engine.problem.settings import Settings
from carleman_engine.records.clipping import clipped_samples, clipping_warnings
from carleman_engine.records.matching import match
from carleman_engine.records.noise import (
    NoiseLevel,
    correlation_factor,
    estimate_noise,
    spike_heights,
)
from carleman_engine.records.record import Record
from carleman_engine.records.resting import resting_rows
from carleman_engine.waves.model import WaveModel

# Enough that a spike has no pull on the fit.
SPIKE_DEVIATIONS = 10
# Of the crossing. Earlier samples say more of a sensor's slow wander than of its zero.
LONGEST_REST = 1.0
# So many samples at rest give their noise to a sixth. A record whose own differences show more than
# the second number times that is sampled too coarsely for them.
FEWEST_AT_REST, LEAKAGE = 40, 1.6


@dataclass(frozen=True)
class Experiment:
    problem: Problem
    scaling: Scaling
    model: WaveModel
    record: Record
    settings: Settings
    """As the user gave them: `smoothing` is in the record's own time unit."""
    bound: float | None
    stated_noise: NoiseLevel | None
    passed_on_noise: float = 0.0
    """What the noise of a recorded drive adds to the model of each sample."""

    @classmethod
    def prepare(cls, problem: Problem, measurement: Measurement) -> Self:
        scaling = Scaling.of(problem)
        bound, noise = problem.potential_bound, problem.noise
        return cls(
            problem=problem,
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

    def shifted(self, release: float) -> Self:
        """With the clock started at this time."""
        record, later = self.record, self.record.t >= release
        if not release or later.sum() < 10:
            return self
        kept = replace(record, t=record.t[later] - release, flux=record.flux[later], before=None)
        return replace(self, record=kept)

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

    @property
    def warnings(self) -> tuple[Notice, ...]:
        values = self.record.flux * self.scaling.flux
        stated = self.problem.noise.warnings if self.problem.noise else ()
        return self.record.warnings + stated + clipping_warnings(self.is_clipped, values)

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.record.flux).max()) or 1.0

    def size_until(self, end: float) -> float:
        """The root mean square of the record up to this time."""
        return float(np.sqrt(np.mean(self.record.flux[self.record.t <= end] ** 2)))

    @cached_property
    def is_clipped(self) -> Mask:
        return clipped_samples(self.record.flux)

    @cached_property
    def readings(self) -> Record:
        """The record, after its samples from before the release."""
        record, rest = self.record, self._at_rest
        if not len(rest):
            return record
        t, flux = np.append(rest[:, 0], record.t), np.vstack([rest[:, 1:], record.flux])
        return replace(record, t=t, flux=flux, before=None)

    @cached_property
    def reading_noise(self) -> Array:
        """As `noise`, for `readings`."""
        rest = self._at_rest[:, 1:]
        return np.vstack([self._deviation(rest), self.noise]) if len(rest) else self.noise

    @cached_property
    def _at_rest(self) -> Array:
        first = self._own_level.deviation(self.record.flux[:3])[0]
        return resting_rows(self.record, first, min(LONGEST_REST, self.duration))

    @cached_property
    def _own_level(self) -> NoiseLevel:
        return self.stated_noise or estimate_noise(self.record.t, self.record.flux, self.is_clipped)

    @cached_property
    def noise_level(self) -> NoiseLevel:
        level, rest = self._own_level, self._at_rest
        if self.stated_noise or len(rest) < FEWEST_AT_REST:
            return level
        at_rest = float(estimate_noise(rest[:, 0], rest[:, 1:]).deviation(rest[:, 1:]).mean())
        is_leaking = level.deviation(rest[:, 1:]).mean() > LEAKAGE * at_rest > 0
        return NoiseLevel(at_rest, 0.0) if is_leaking else level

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
        """The standard deviation of each sample. A clipped one says next to nothing."""
        return np.asarray(self._deviation(self.record.flux) + self.peak * self.is_clipped)

    def _deviation(self, flux: Array) -> Array:
        deviation = self.noise_level.deviation(flux)
        spikes = SPIKE_DEVIATIONS * spike_heights(flux, deviation)
        return np.asarray(np.hypot(self.noise_factor * deviation, self.passed_on_noise) + spikes)
