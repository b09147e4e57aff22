"""The leapfrog scheme for W_tt - ΔW + QW = f, with a second-order flux at the sensors."""

from collections.abc import Callable

import numba
import numpy as np

from carleman_engine.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves import kernels
from carleman_engine.waves.forcing import Forcing
from carleman_engine.waves.model import WaveModel
from carleman_engine.waves.sensors import SensorStencil

# Below this, waking a second thread costs more than its share of a step.
THREADED_NODES = 12_000
# Grid updates between two signs of life: a fraction of a second.
UPDATES_PER_TICK = 300_000_000


class Leapfrog:
    """Everything that does not depend on the potential is worked out once, here."""

    def __init__(
        self,
        model: WaveModel,
        grid: Grid,
        time_step: float,
        steps: int,
        sensors: Array,
        faces: Indices,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.grid, self.time_step, self.steps, self.tick = grid, time_step, steps, tick
        self.times: Array = time_step * np.arange(steps + 1, dtype=np.float64)
        self.stencil = _stencil(grid, time_step)
        self.forcing = Forcing(model, grid, time_step, steps)
        self.sensors = SensorStencil.of(grid, sensors, faces)
        self._displacement = model.initial_displacement.on_grid(grid.axes).ravel()
        self._velocity = model.initial_velocity.on_grid(grid.axes).ravel()
        self._moves_boundary = model.boundary_value.depends_on_time or not model.source.is_zero

        inside = self.sensors.difference.copy()
        inside.data[np.isin(inside.indices, self.forcing.boundary_nodes)] = 0
        inside.eliminate_zeros()
        self.sampler = kernels.Sampler(
            inside.indptr.astype(np.int64), inside.indices.astype(np.int64), inside.data
        )
        self._known_flux, self.boundary_gain = self._boundary_terms(model, sensors)
        self._known_flux[0] = model.initial_flux(sensors, faces)

    @property
    def parts(self) -> int:
        is_large = self.grid.dimension > 1 and self.grid.size >= THREADED_NODES
        return int(numba.get_num_threads()) if is_large else 1

    def flux(self, potential: Array) -> Array:
        """The flux at each time level and sensor, for a potential at this grid's nodes."""
        diagonal = self.diagonal(potential)
        return self.flux_from(
            self.advance(self.start(diagonal), diagonal, 0, self.steps), potential
        )

    def field(self, potential: Array) -> Array:
        """W at every time level."""
        diagonal = self.diagonal(potential)
        levels, history = self.start(diagonal), np.empty((self.steps + 1, self.grid.size))
        self.advance(levels, diagonal, 0, self.steps, history)
        history[-1] = levels[self.steps % 2]
        return history.reshape(-1, *self.grid.shape)

    def diagonal(self, potential: Array) -> Array:
        """The weight of a node's own value in its next one."""
        neighbours = 2 * float(self.stencil.couplings.sum())
        return 2 - neighbours - self.time_step**2 * np.ravel(potential)

    def start(self, diagonal: Array) -> Array:
        """Levels 0 and -1, such that the first step is the Taylor step from w0 and w1."""
        block = next(self.forcing.blocks(0, 1))
        levels = np.zeros((2, self.grid.size))
        levels[0] = self._displacement
        levels[0, self.forcing.boundary_nodes] = block.boundary[0]
        kernels.step_rows(levels[1], levels[0], diagonal, self.stencil, 0, len(self.stencil.rows))
        if len(block.source):
            levels[1] += block.source[0]
        levels[1] = levels[1] / 2 - self.time_step * self._velocity
        levels[1, self.forcing.boundary_nodes] = block.boundary[0]
        return levels

    def advance(
        self, levels: Array, diagonal: Array, start: int, stop: int, history: Array | None = None
    ) -> Array:
        """Step `levels` in place, and return the interior's share of the flux at each new level."""
        traces = np.empty((stop - start, len(self.sensors.half_cell)))
        history = np.empty((0, self.grid.size)) if history is None else history
        stride = max(1, UPDATES_PER_TICK // self.grid.size)
        for block in self.forcing.blocks(start, stop):
            end = min(stop, block.last)
            for low in range(max(start, block.first), end, stride):
                high = min(low + stride, end)
                source, boundary = block.between(low, high)
                kernels.advance(
                    levels,
                    low,
                    diagonal,
                    self.stencil,
                    source,
                    self.forcing.boundary_nodes,
                    boundary if self._moves_boundary else boundary[:0],
                    self.sampler,
                    traces[low - start : high - start],
                    history[low - start : high - start],
                    self.parts,
                )
                self.tick()
        return traces

    def flux_from(self, traces: Array, potential: Array) -> Array:
        flux: Array = self._known_flux + self.boundary_gain * (
            self.sensors.value @ np.ravel(potential)
        )
        flux[1:] += traces
        return flux

    def _boundary_terms(self, model: WaveModel, sensors: Array) -> tuple[Array, Array]:
        """The flux that the boundary gives at Q = 0, and its gain from Q at the sensor."""
        nodes, half_cell = self.forcing.boundary_nodes, self.sensors.half_cell
        difference, value = self.sensors.difference[:, nodes], self.sensors.value[:, nodes]
        known, held = np.empty((2, self.steps + 1, len(sensors)))
        for first, last, boundary in self.forcing.boundary_blocks():
            known[first : last + 1] = (difference @ boundary.T).T
            held[first : last + 1] = (value @ boundary.T).T
        if model.boundary_value.depends_on_time and self.steps > 1:
            acceleration = np.diff(held, 2, axis=0) / self.time_step**2
            known += half_cell * np.pad(acceleration, ((1, 1), (0, 0)), mode="edge")
        if not model.source.is_zero:
            known -= half_cell * model.source.at(sensors, self.times)
        gain = half_cell * held
        gain[0] = 0  # At t = 0 the flux is that of w0, whatever the potential.
        return known, gain


def _stencil(grid: Grid, time_step: float) -> kernels.Stencil:
    strides = np.cumprod((1, *grid.shape[:0:-1]), dtype=np.int64)
    rows = np.ones(1, dtype=np.int64)
    for stride, cells in zip(strides[1:], grid.cells[-2::-1], strict=True):
        rows = (stride * np.arange(1, cells)[:, None] + rows).ravel()
    couplings = (time_step / np.array(grid.spacing[::-1])) ** 2
    return kernels.Stencil(rows, grid.cells[-1] - 1, strides, couplings)
