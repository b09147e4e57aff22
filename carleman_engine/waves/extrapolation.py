"""The flux at the record's own samples, extrapolated from two grids, with its error."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from carleman_engine.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import WaveModel

PotentialOn = Callable[[Grid], Array]


class Sampling(Protocol):
    """When and where a record was taken."""

    @property
    def t(self) -> Array: ...

    @property
    def sensors(self) -> Array: ...

    @property
    def faces(self) -> Indices: ...


class RecordSolver:
    """A leapfrog solver that covers a record, and the interpolation to its samples."""

    def __init__(
        self,
        model: WaveModel,
        record: Sampling,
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


class Extrapolated(NamedTuple):
    """Samples × sensors."""

    flux: Array
    error: Array
    """Of the finer grid alone, so a generous estimate for `flux`."""


class ExtrapolatedSolver:
    """Richardson's extrapolation from a grid and its refinement by two: (4 fine − coarse) / 3."""

    def __init__(
        self,
        model: WaveModel,
        record: Sampling,
        grid: Grid,
        largest_potential: float,
        tick: Callable[[], object],
    ) -> None:
        step = grid.stable_step(largest_potential)
        self._coarse = RecordSolver(model, record, grid, step, tick)
        self._fine = RecordSolver(model, record, grid.refined(2), step / 2, tick)

    def solve(self, potential_on: PotentialOn) -> Extrapolated:
        fine = self._fine.flux(potential_on)
        error = (self._coarse.flux(potential_on) - fine) / 3
        return Extrapolated(fine - error, error)
