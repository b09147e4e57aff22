"""The flux at the record's own samples, extrapolated from two grids, with its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.measurements.record import Record
from carleman_engine.waves.grid import Grid
from carleman_engine.waves.interpolation import cubic_matrix
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import WaveModel

PotentialOn = Callable[[Grid], Array]


class RecordSolver:
    """A leapfrog solver that covers a record, and the interpolation to its samples."""

    def __init__(
        self,
        model: WaveModel,
        record: Record,
        grid: Grid,
        time_step: float,
        tick: Callable[[], object],
    ) -> None:
        steps = max(3, math.ceil(record.t[-1] / time_step))
        self.grid = grid
        self.leapfrog = Leapfrog(model, grid, time_step, steps, record.sensors, record.faces, tick)
        self.to_samples = cubic_matrix(record.t, time_step, steps + 1)

    def flux(self, potential_on: PotentialOn) -> Array:
        return np.asarray(self.to_samples @ self.leapfrog.flux(potential_on(self.grid)))


@dataclass(frozen=True)
class Prediction:
    """Samples × sensors."""

    flux: Array
    error: Array
    """Of the finer grid alone, so a generous estimate for `flux`."""


class ExtrapolatedSolver:
    """Richardson's extrapolation from a grid and its refinement by two."""

    def __init__(
        self,
        model: WaveModel,
        record: Record,
        grid: Grid,
        largest_potential: float,
        tick: Callable[[], object],
    ) -> None:
        step = grid.stable_step(largest_potential)
        self._coarse = RecordSolver(model, record, grid, step, tick)
        self._fine = RecordSolver(model, record, grid.refined(2), step / 2, tick)

    def predict(self, potential_on: PotentialOn) -> Prediction:
        fine = self._fine.flux(potential_on)
        error = (self._coarse.flux(potential_on) - fine) / 3
        return Prediction(fine - error, error)


def relative_misfit(fitted: Array, measured: Array) -> float:
    """Infinite if the wave overflowed."""
    size = np.linalg.norm(measured) or 1.0
    misfit = float(np.linalg.norm(fitted - measured) / size)
    return misfit if math.isfinite(misfit) else math.inf
