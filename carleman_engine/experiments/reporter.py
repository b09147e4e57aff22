"""Carries a method's iterates to the callback in the user's units, and keeps their history."""

import sys
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.progress import Callback, Iterate, Phase, Progress

TICK_SECONDS = 0.25


class Trail(NamedTuple):
    """What a run that goes on needs of the iterates so far."""

    history: tuple[dict[str, Any], ...]
    latest: tuple[Grid, Array] | None
    seconds: float


class Reporter:
    def __init__(self, scaling: Scaling, callback: Callback | None = None) -> None:
        self.history: list[dict[str, Any]] = []
        self._scaling, self._callback = scaling, callback
        self._started = self._last_call = time.perf_counter()
        self._previous: tuple[Grid, Array] | None = None
        self._phase: Phase = "preparing"
        self._misfit: float | None = None
        self._thread = threading.get_ident()
        """The only one that the callback is called from."""

    @property
    def trail(self) -> Trail:
        return Trail(tuple(self.history), self._previous, time.perf_counter() - self._started)

    def resume(self, trail: Trail | None) -> None:
        if trail is not None:
            self.history, self._previous = list(trail.history), trail.latest
            self._started -= trail.seconds

    def begin(self, phase: Phase) -> None:
        self._phase = phase
        self._send()

    def iterate(
        self,
        phase: Phase,
        grid: Grid,
        potential: Array,
        misfit: float,
        stages: Sequence[Array] = (),
    ) -> None:
        """A potential and its stages, in scaled units."""
        unit = self._scaling.potential
        shown = tuple(stage * unit for stage in stages)
        self.show(phase, grid, "potential", {"potential": potential * unit}, misfit, shown)

    def show(
        self,
        phase: Phase,
        grid: Grid,
        unknown: UnknownName,
        fields: dict[str, Any],
        misfit: float,
        stages: tuple[Array, ...] = (),
    ) -> None:
        """`fields` has the potential and the unknown by name, in the user's units."""
        self._phase = phase
        # JSON has no infinity, which a wave that overflowed would give.
        self._misfit = float(misfit) if np.isfinite(misfit) else sys.float_info.max
        iterate = Iterate(
            index=len(self.history),
            phase=phase,
            axes=self._scaling.user_axes(grid.axes),
            stages=stages,
            step=self._step(grid, fields[unknown]),
            misfit=self._misfit,
            seconds=time.perf_counter() - self._started,
            unknown=unknown,
            **fields,
        )
        self._previous = grid, fields[unknown].copy()
        self.history.append(iterate.summary())
        self._send(iterate=iterate)

    def stage(self, grid: Grid, potential: Array, number: int) -> None:
        shown = potential.reshape(grid.shape) * self._scaling.potential
        self._send(stage=number, stage_potential=shown)

    def tick(self) -> None:
        """A sign of life, and a chance for the callback to stop the run. Cheap to call often."""
        is_due = time.perf_counter() - self._last_call >= TICK_SECONDS
        if is_due and threading.get_ident() == self._thread:
            self._send()

    def _step(self, grid: Grid, field: Array) -> float | None:
        if self._previous is None:
            return None
        # A field is blank outside the body.
        previous = resample(np.nan_to_num(self._previous[1]), self._previous[0], grid)
        previous, field = previous[~np.isnan(field)], field[~np.isnan(field)]
        size = max(np.linalg.norm(field), np.linalg.norm(previous))
        return float(np.linalg.norm(field - previous) / size) if size else 0.0

    def _send(self, **news: Any) -> None:
        self._last_call = time.perf_counter()
        if self._callback is not None:
            iteration = max(0, len(self.history) - 1)
            self._callback(Progress(self._phase, iteration, self._misfit, **news))
