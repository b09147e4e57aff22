"""Step 1 of the algorithm: solve the wave equation, and compare its flux with the record."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.experiment import Experiment
from carleman_engine.methods.plan import CarlemanPlan
from carleman_engine.methods.resampled_record import ResampledRecord
from carleman_engine.methods.smoothing import choose_width, smooth
from carleman_engine.waves.grid import resample
from carleman_engine.waves.interpolation import cubic_matrix
from carleman_engine.waves.leapfrog import Leapfrog

ANTIALIAS = 0.5


@dataclass(frozen=True)
class Comparison:
    misfit: float
    """Relative L2 distance of the flux from the record. Not finite if the wave overflowed."""
    residual: Array
    """The flux minus the record, smoothed, at the levels of the Carleman system × sensors."""
    rate: Array
    """Its time derivative μ, from level 1 on."""


class FluxFit:
    def __init__(
        self, experiment: Experiment, plan: CarlemanPlan, tick: Callable[[], object]
    ) -> None:
        self._plan, lattice, record = plan, plan.lattice, experiment.record
        grid, steps = plan.grid.refined(plan.refinement), plan.forward_steps
        self._time_step = float(lattice.times[-1]) / steps
        self._waves = Leapfrog(
            experiment.model, grid, self._time_step, steps, record.sensors, record.faces, tick
        )
        self._record = ResampledRecord.at(experiment, self._waves.times)
        self._size = float(np.linalg.norm(self._record.flux)) or 1.0
        self._to_levels = cubic_matrix(lattice.times, self._time_step, steps + 1)

        # Smoothing only what the potential adds to the flux leaves the kinks of w0 sharp.
        self._free_flux = self._waves.flux(np.zeros(grid.shape))
        added = self._record.flux - self._free_flux
        self.smoothing = plan.smoothing
        if self.smoothing is None:
            self.smoothing = choose_width(
                added, self._record.deviation, self._time_step, self._record.sample_step
            )
        self._target = self._free_flux + smooth(added, self.smoothing / self._time_step)

    def compare(self, potential: Array) -> Comparison:
        flux = self._free_flux
        if potential.any():
            flux = self._waves.flux(resample(potential, self._plan.grid, self._waves.grid))
        misfit = float(np.linalg.norm(flux - self._record.flux)) / self._size
        if self._plan.method == "auto":
            width = math.hypot(self.smoothing, ANTIALIAS * self._plan.lattice.time_step)
            residual = smooth(np.nan_to_num(flux - self._record.flux), width / self._time_step)
        else:
            residual = flux - self._target
            if self.smoothing == 0:
                # The flux is exact at t = 0 and off by O(h²) after. That jump must not reach μ.
                residual[0] = 3 * residual[1] - 3 * residual[2] + residual[3]
        rate = np.gradient(residual, self._time_step, axis=0, edge_order=2)
        return Comparison(misfit, self._to_levels @ residual, (self._to_levels @ rate)[1:])

    def velocity(self, potential: Array) -> Array:
        """∂t w at every level and node, for Algorithm 3, whose waves run on the potential's grid."""
        field = self._waves.field(potential)
        return np.asarray(np.gradient(field, self._time_step, axis=0, edge_order=2))
