"""Step 1 of the algorithm: solve the wave equation, and compare its flux with the record."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.resampled_record import ResampledRecord
from carleman_engine.carleman.smoothing import choose_width, smooth
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.waves.leapfrog import Leapfrog

# In time steps of the Carleman system, which cannot hold all that a finer forward solver gives.
_LEAST_START_WIDTH = 0.5
# Enough to know the misfit to a percent.
_MOST_COMPARED_SAMPLES = 10_000


@dataclass(frozen=True)
class FluxDifference:
    misfit: float
    """Relative L2 distance of the flux from the record. Not finite if the wave overflowed."""
    rate: Array
    """μ, the time derivative of the smoothed residual, at levels 1..steps × sensors."""
    energy: Array
    """The square of that residual, summed over the sensors and up to each level."""
    over_noise: float
    """Its mean square over that of the smoothed noise."""


class FluxFit:
    def __init__(
        self, experiment: Experiment, plan: CarlemanPlan, tick: Callable[[], object]
    ) -> None:
        self._experiment, self._plan, self._tick = experiment, plan, tick
        self._waves = self._leapfrog(plan.grid.refined(plan.refinement), plan.forward_steps)
        self._time_step = step = self._waves.time_step
        self._record = record = ResampledRecord.at(experiment, self._waves.times)
        self._to_levels = cubic_matrix(plan.lattice.times[1:], step, plan.forward_steps + 1)
        within = int(np.searchsorted(experiment.record.t, self._waves.times[-1] + step / 2))
        chosen = slice(0, max(within, 1), 1 + within // _MOST_COMPARED_SAMPLES)
        self._samples = experiment.record.flux[chosen]
        self._to_samples = cubic_matrix(experiment.record.t[chosen], step, plan.forward_steps + 1)

        grid = self._waves.grid
        self._medium = replace(experiment.model.medium(grid), potential=np.zeros(grid.shape))
        self._free_flux = self._waves.record(self._medium)
        added = record.flux - self._free_flux
        self.smoothing = plan.smoothing or 0.0
        if plan.smoothing is None:
            self.smoothing = choose_width(added, record.deviation, step, record.sample_step)
        self._width = self.smoothing
        if plan.is_start:
            self._width = math.hypot(self._width, _LEAST_START_WIDTH * plan.lattice.time_step)
        else:
            # Smoothing only what the potential adds to the flux leaves the kinks from w0 sharp.
            self._target = self._free_flux + smooth(added, self._width / step)
        kept = record.sample_step / max(2 * math.sqrt(math.pi) * self._width, record.sample_step)
        self._noise = math.sqrt(kept) * np.abs(self._to_levels @ record.deviation)

    def compare(self, potential: Array) -> FluxDifference:
        flux = self._free_flux
        if potential.any():
            flux = self._waves.record(
                replace(
                    self._medium, potential=resample(potential, self._plan.grid, self._waves.grid)
                )
            )
        misfit = relative_misfit(self._to_samples @ flux, self._samples)
        if self._plan.is_start:
            # Smoothing both fluxes alike leaves no bias, however fast the wave oscillates.
            residual = smooth(flux - self._record.flux, self._width / self._time_step)
        else:
            residual = flux - self._target
            if self._width == 0:
                # The flux is exact at t = 0 and off by O(h²) after. That jump must not reach μ.
                residual[0] = 3 * residual[1] - 3 * residual[2] + residual[3]
        rate = self._to_levels @ np.gradient(residual, self._time_step, axis=0, edge_order=2)
        residual = self._to_levels @ residual
        over_noise = float(np.mean((residual / self._noise) ** 2))
        return FluxDifference(misfit, rate, np.cumsum(np.sum(residual**2, axis=1)), over_noise)

    def velocity(self, potential: Array) -> Array:
        """∂t w at every level and node of the Carleman system."""
        waves = self._coarse_waves
        medium = self._experiment.model.medium(waves.grid)
        if self._plan.is_start:  # Near enough is enough for its use, and unstable is not.
            stable = 4 / waves.time_step**2 - 4 * (medium.speed / waves.grid.stable_step()) ** 2
            potential = np.minimum(potential, stable)
        field = waves.field(replace(medium, potential=potential))
        return np.asarray(np.gradient(field, waves.time_step, axis=0, edge_order=2))

    @cached_property
    def _coarse_waves(self) -> Leapfrog:
        plan = self._plan
        return (
            self._waves if plan.refinement == 1 else self._leapfrog(plan.grid, plan.lattice.steps)
        )

    def _leapfrog(self, grid: Grid, steps: int) -> Leapfrog:
        model, record = self._experiment.model, self._experiment.record
        step = float(self._plan.lattice.times[-1]) / steps
        return Leapfrog(model, grid, step, steps, record.sensors, record.faces, self._tick)
