"""The record at its own samples, from one grid or, with its error, from two."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import FEWEST_CELLS, Grid
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.waves.clock import MOST_WARPED_STEPS
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Ceiling, Medium, WaveModel

MediumOn = Callable[[Grid], Medium]
# A grid that shares no nodes with another may find a slightly higher speed between them.
_SPARE_SPEED = 1.1
# Up to about 100² nodes, a run takes no longer with extrapolation, which needs less setting up.
_CHEAP_NODES = 10_000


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
        ceiling: Ceiling,
        tick: Callable[[], object],
        *,
        order: int = 2,
        threads: bool = True,
    ) -> None:
        self.grid, step = grid, ceiling.time_step(grid, order)
        steps = max(3, math.ceil(record.t[-1] / step))
        self.leapfrog = Leapfrog(
            model,
            grid,
            step,
            steps,
            record.sensors,
            record.faces,
            tick,
            order=order,
            threads=threads,
        )
        self.to_samples = cubic_matrix(record.t, step, steps + 1)

    def record(self, medium_on: MediumOn) -> Array:
        return np.asarray(self.to_samples @ self.leapfrog.record(medium_on(self.grid)))


class Extrapolated(NamedTuple):
    """Samples × sensors."""

    flux: Array
    """Or whatever else the sensors read."""
    error: Array
    """A generous estimate."""


class ExtrapolatedSolver:
    """Richardson's extrapolation from a grid and its refinement by two: (4 fine − coarse) / 3."""

    def __init__(
        self,
        model: WaveModel,
        record: Sampling,
        grid: Grid,
        ceiling: Ceiling,
        tick: Callable[[], object],
        *,
        threads: bool = True,
    ) -> None:
        # Four times the potential makes the fine time step exactly half of the coarse one.
        halving = Ceiling(4 * ceiling.potential, ceiling.speed)
        self._coarse = RecordSolver(model, record, grid, ceiling, tick, threads=threads)
        self._fine = RecordSolver(model, record, grid.refined(2), halving, tick, threads=threads)

    def solve(self, medium_on: MediumOn) -> Extrapolated:
        fine = self._fine.record(medium_on)
        error = (self._coarse.record(medium_on) - fine) / 3
        return Extrapolated(fine - error, error)


class FourthOrderSolver:
    """As exact on one grid as `ExtrapolatedSolver` on that and its refinement, for far less.

    Its error is the same generous one, that of the second-order scheme on the refinement. That is
    a sixteenth of the error on a grid of half the cells. Both claims hold for a smooth wave. A
    release has a kink wherever w0 is out of balance on the boundary, and there the error is about
    twice that of extrapolation, and twice the stated one.
    """

    def __init__(
        self,
        model: WaveModel,
        record: Sampling,
        grid: Grid,
        ceiling: Ceiling,
        tick: Callable[[], object],
        *,
        threads: bool = True,
    ) -> None:
        half = Grid(grid.sides, tuple(max(FEWEST_CELLS, cells // 2) for cells in grid.cells))
        spare = ceiling._replace(speed=_SPARE_SPEED * ceiling.speed)
        self._coarse = RecordSolver(model, record, half, spare, tick, threads=threads)
        self._fine = RecordSolver(model, record, grid, ceiling, tick, order=4, threads=threads)

    @staticmethod
    def serves(model: WaveModel, grid: Grid, ceiling: Ceiling, duration: float) -> bool:
        # At one speed the second-order scheme runs at its limit, where it blurs a kink least.
        if grid.size < _CHEAP_NODES and model.speed is None and not model.has_only_pulses:
            return False
        is_short = duration <= MOST_WARPED_STEPS * ceiling.time_step(grid, 4)
        return model.highest_order >= 4 and is_short and min(grid.cells) >= 2 * FEWEST_CELLS

    def solve(self, medium_on: MediumOn) -> Extrapolated:
        fine = self._fine.record(medium_on)
        return Extrapolated(fine, (self._coarse.record(medium_on) - fine) / 16)
