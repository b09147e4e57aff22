"""The leapfrog scheme for W_tt + γ W_t − c²ΔW + QW = f, and the record of its sensors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.runtime.threads import thread_count
from carleman_engine.waves import boundary_terms, clock, kernels, shared
from carleman_engine.waves.forcing import Forcing, pulse_signals
from carleman_engine.waves.kernels import Reals
from carleman_engine.waves.model import Medium, WaveModel
from carleman_engine.waves.scheme import Scheme, as_sampler

# Below this, waking a second thread costs more than its share of a step.
THREADED_NODES = 12_000
# Grid updates between two signs of life: a fraction of a second.
UPDATES_PER_TICK = 300_000_000
# Waves of this size leave single precision room for their squares, and for much growth.
SINGLE_RANGE = (1e-12, 1e12)


class Leapfrog:
    """Everything that does not depend on the medium is worked out once, here.

    A solve changes nothing in it, so threads may share one. With `threads` off it uses no others.
    """

    def __init__(
        self,
        model: WaveModel,
        grid: Grid,
        time_step: float,
        steps: int,
        sensors: Array,
        faces: Indices,
        tick: Callable[[], object] = lambda: None,
        *,
        order: int = 2,
        threads: bool = True,
    ) -> None:
        if order > model.highest_order:
            raise ValueError(f"This model has no scheme of order {order}.")
        self.grid, self.time_step, self.steps, self.tick = grid, time_step, steps, tick
        self._threads, measured = threads, model.measured
        self.times: Array = time_step * np.arange(steps + 1, dtype=np.float64)
        self.total_steps = total = steps + clock.spare_steps(steps, order, measured.order)
        self.mesh = mesh = shared.mesh(model, grid, order)

        self._to_record = clock.record_matrix(steps, order, measured.order)
        self._record_unit = time_step**-measured.order
        signals = pulse_signals(model, time_step, steps, total, order)
        self.forcing = forcing = Forcing(model, mesh, time_step, total, signals)

        self._first = mesh.embed(
            model.initial_displacement.on_grid(grid.axes) * mesh.mask, forcing.size
        )
        self._first[forcing.held] = forcing.initial_boundary
        self._velocity: Array | float = 0.0
        if not model.initial_velocity.is_zero:
            self._velocity = mesh.embed(model.initial_velocity.on_grid(grid.axes), mesh.nodes)
        has_ghosts = order > 2 and mesh.fixed_faces and not model.has_only_pulses
        self.ghosts = boundary_terms.Ghosts(model, mesh, self._first) if has_ghosts else None

        self.laplacian, self._initial_flux = None, None
        self.sensors = shared.sensor_stencil(mesh, sensors, faces, is_flux=measured.is_flux)
        if measured.is_flux:
            times = time_step * np.arange(total + 1.0)
            self.laplacian = boundary_terms.at_sensors(model, mesh, self.sensors, sensors, times)
            self._initial_flux = model.initial_flux(sensors, faces)
        self._sampler = as_sampler(self.sensors.reading)

    @property
    def parts(self) -> int:
        is_large = self.grid.dimension > 1 and self.grid.size >= THREADED_NODES
        return thread_count() if is_large and self._threads else 1

    def record(self, medium: Medium) -> Array:
        """What the sensors read at `times`, as levels × sensors."""
        scheme = self.scheme(medium)
        traces = self.advance(self.start(scheme, medium), scheme, 0, self.total_steps)
        return self.record_from(traces, medium)

    def field(self, medium: Medium) -> Array:
        """The scheme's W at every level and node, and zero outside the body."""
        scheme, forcing = self.scheme(medium), self.forcing
        levels, history = self.start(scheme, medium), np.zeros((self.steps + 1, forcing.size))
        self.advance(levels, scheme, 0, self.steps, history)
        history[-1], history[:, forcing.held] = levels[self.steps % 2], forcing.initial_boundary
        for block in forcing.blocks(0, self.steps):
            rows = history[block.first : block.last + 1]
            rows[:, forcing.driven] = block.drive[: len(rows)]
        return self.mesh.on_grid(history)

    def scheme(self, medium: Medium, precision: type[np.floating[Any]] = np.float64) -> Scheme:
        return Scheme(self.mesh, self.time_step, medium, precision)

    def precision(self, single: bool) -> type[np.floating[Any]]:
        """For derivatives: single if that is asked for, and the size of the wave allows it."""
        block = next(self.forcing.blocks(0, 1))
        parts = (self._first, self._velocity, block.source[:8], block.drive)
        size = max(np.abs(part).max(initial=0) for part in parts)
        return np.float32 if single and SINGLE_RANGE[0] < size < SINGLE_RANGE[1] else np.float64

    def start(self, scheme: Scheme, medium: Medium) -> Array:
        """Levels 0 and −1, such that the first step is the Taylor step from w0 and w1."""
        first, nodes, is_active = self._first.copy(), self.mesh.nodes, self.mesh.is_active
        first[self.forcing.driven] = next(self.forcing.blocks(0, 1)).drive[0]
        if self.ghosts:
            first[self.ghosts.places] = self.ghosts.values(medium)
        levels = np.stack([first, np.zeros_like(first)])
        self.advance(levels, scheme, 0, 1)
        memory = scheme.decay**2
        rise = (1 - memory) * first[:nodes] + 2 * scheme.decay * self.time_step * self._velocity
        np.copyto(first[:nodes], (levels[1, :nodes] - rise) / (2 * memory), where=is_active)
        levels[1] = first
        return levels

    def advance(
        self,
        levels: Reals,
        scheme: Scheme,
        start: int,
        stop: int,
        history: Reals | None = None,
        centre: Reals | None = None,
        *,
        is_read: bool = True,
    ) -> Array:
        """Step `levels` in place, and return the sensors' stencils at each new level."""
        traces = np.empty((stop - start, len(self.sensors.laplacian_gain) * is_read))
        stride = max(1, UPDATES_PER_TICK // self.grid.size)
        (kernel, cuts), feeds = self.shared_out(kernels.advance), scheme.feeds(self.forcing)
        for block in self.forcing.blocks(start, stop):
            end = min(stop, block.last)
            for low in range(max(start, block.first), end, stride):
                high = min(low + stride, end)
                source, drive = block.between(low, high)
                rows = slice(low - start, high - start)
                kernel(
                    levels,
                    low,
                    scheme.stencil,
                    scheme.gain,
                    scheme.links,
                    feeds,
                    source,
                    scheme.decay,
                    self.forcing.driven,
                    drive,
                    self._sampler,
                    traces[rows],
                    None if history is None else history[rows],
                    centre,
                    cuts,
                )
                self.tick()
        return traces

    def shared_out(self, kernel: Any) -> tuple[Callable[..., None], Indices | None]:
        """The kernel to call, and the spans at which its threads' shares begin and end."""
        parts = self.parts
        if parts == 1:
            return kernel.alone, None
        work = np.append(0, np.cumsum(self.mesh.spans[:, 1]))
        return kernel, np.searchsorted(work, work[-1] * np.arange(parts + 1) // parts)

    def record_from(self, traces: Array, medium: Medium) -> Array:
        """For what `advance` returned over all steps."""
        record = np.vstack([self.sensors.reading @ self._first[: self.mesh.size], traces])
        if self.laplacian and not self.laplacian.is_zero:
            record += self.laplacian.of(medium)
        if self._to_record is not None:
            record = self._record_unit * (self._to_record @ record)
        if self._initial_flux is not None:
            record[0] = self._initial_flux  # It is that of w0, whatever the medium.
        return record

    def pulled_back(self, pull: Array) -> Array:
        """The transpose of `record_from` in time: from the record's levels to the scheme's."""
        pull = np.array(pull, dtype=np.float64, order="C")
        if self._initial_flux is not None:
            pull[0] = 0
        if self._to_record is None:
            return pull
        return np.ascontiguousarray(self._record_unit * (self._to_record.T @ pull))
