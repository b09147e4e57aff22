"""The two solvers of one experiment on one level: a cheap one, and an accurate one."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid.levels import GridLevel
from carleman_engine.records.record import Record
from carleman_engine.waves.extrapolation import Extrapolated, ExtrapolatedSolver, FourthOrderSolver
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Ceiling, Medium, WaveModel

# A scaled potential this large hardly shortens the time step.
SPARE_POTENTIAL = 100.0
# Room for an unknown speed to grow before the time step changes.
SPARE_SPEED = 1.1
# Crossings that are solved beyond the record, which a filter or an early release reads.
MARGIN = 0.04


class _Sampling(NamedTuple):
    t: Array
    sensors: Array
    faces: Indices


class Solvers:
    """The time step holds near the level's ceiling, and follows one that outgrows it."""

    def __init__(
        self,
        model: WaveModel,
        record: Record,
        level: GridLevel,
        tick: Tick,
        *,
        is_speed_free: bool,
        threads: bool,
    ) -> None:
        self._model, self._record, self._level = model, record, level
        self._tick, self._threads, self._is_speed_free = tick, threads, is_speed_free
        highest = level.ceiling
        self._base = Ceiling(SPARE_POTENTIAL + 2 * max(highest.potential, 0), highest.speed)
        self._is_fourth_order = not level.must_extrapolate and FourthOrderSolver.serves(
            model, level.accurate_grid, self._base, float(record.t[-1])
        )
        self._cheap = lru_cache(2)(self._leapfrog)
        self._accurate = lru_cache(1)(self._extrapolated)

    def cheap(self, medium: Medium, shift: float) -> Leapfrog:
        """`shift` is the release's time on the record's clock."""
        return self._cheap(self._ceiling(medium), self._end(shift))

    def accurate(
        self, medium_on: Callable[[Grid], Medium], shift: float
    ) -> tuple[Extrapolated, float]:
        """The record at even steps from the release, and that step."""
        medium_on = lru_cache(2)(medium_on)
        finest = self._level.accurate_grid.refined(1 if self._is_fourth_order else 2)
        ceiling = self._ceiling(medium_on(finest))
        solver, step = self._accurate(ceiling, self._end(shift))
        return solver.solve(medium_on), step

    def _ceiling(self, medium: Medium) -> Ceiling:
        needed, base = Ceiling.of(medium), self._base
        # Beyond this, the wave has not two cells to a period, and may as well overflow.
        most = max(base.potential, 16 / min(self._level.wave_grid.spacing) ** 2)
        potential = _raised(base.potential, min(most, needed.potential), 4)
        if not self._is_speed_free:  # A kink travels unblurred only at the longest step.
            return Ceiling(potential, needed.speed)
        return Ceiling(potential, _raised(SPARE_SPEED * base.speed, needed.speed, SPARE_SPEED))

    def _end(self, shift: float) -> float:
        early = min(max(-shift, 0.0), 1.0)
        return float(self._record.t[-1]) + MARGIN * (1 + round(early / MARGIN))

    def _leapfrog(self, ceiling: Ceiling, end: float) -> Leapfrog:
        record, grid, order = self._record, self._level.wave_grid, self._level.order
        step = ceiling.time_step(grid, order)
        return Leapfrog(
            self._model,
            grid,
            step,
            max(3, math.ceil(end / step)),
            record.sensors,
            record.faces,
            self._tick,
            order=order,
            threads=self._threads,
        )

    def _extrapolated(
        self, ceiling: Ceiling, end: float
    ) -> tuple[ExtrapolatedSolver | FourthOrderSolver, float]:
        record, grid = self._record, self._level.accurate_grid
        step = ceiling.time_step(grid) / 2
        times = step * np.arange(max(4, math.ceil(end / step) + 1), dtype=np.float64)
        sampling = _Sampling(times, record.sensors, record.faces)
        kind = FourthOrderSolver if self._is_fourth_order else ExtrapolatedSolver
        solver = kind(self._model, sampling, grid, ceiling, self._tick, threads=self._threads)
        return solver, step


def _raised(base: float, needed: float, factor: float) -> float:
    """By as few factors as reach what is needed."""
    return (
        float(base * factor ** math.ceil(math.log(needed / base, factor)))
        if needed > base
        else base
    )
