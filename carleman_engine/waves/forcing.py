"""The sources and the boundary values on a mesh, served a block of time levels at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves import clock
from carleman_engine.waves.kernels import Links
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import WaveModel
from carleman_engine.waves.sensors import spread_sources

BLOCK_BYTES = 2**24
KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Block:
    """Levels `first` to `last`, both included."""

    first: int
    last: int
    source: Array
    """τ² f over the mass, at the active nodes. If it never changes it has one row, or none."""
    drive: Array
    """The values at `Forcing.driven`."""

    def between(self, start: int, stop: int) -> tuple[Array, Array]:
        """The source at the levels that these steps leave, and the drive where they arrive."""
        low, high = start - self.first, stop - self.first
        source = self.source[low:high] if len(self.source) > 1 else self.source
        return source, self.drive[low + 1 : high + 1]


def pulse_signals(model: WaveModel, time_step: float, steps: int, total: int, order: int) -> Array:
    """The scheme's `total` + 1 levels × pulses, for a record of `steps`."""
    if not model.pulses:
        return np.empty((total + 1, 0))
    times = time_step * np.arange((steps if order > 2 else total) + 1.0)
    signals = np.column_stack([pulse.signal(times) for pulse in model.pulses])
    return clock.warp(signals, total) if order > 2 else signals


def pulse_links(model: WaveModel, mesh: Mesh, first: int) -> Links:
    """To f at the nodes, from the signals at the places from `first` on."""
    if not model.pulses:
        return Links(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))
    spread = spread_sources(mesh, np.array([pulse.at for pulse in model.pulses]))
    return mesh.active_links(spread.col, first + spread.row, spread.data)


class Forcing:
    """Adds places to the mesh's level: for g⁺ − g and g − g⁻ by each cut node, and each signal."""

    def __init__(
        self, model: WaveModel, mesh: Mesh, time_step: float, steps: int, signals: Array
    ) -> None:
        """`signals` has those of the pulses, as levels × pulses."""
        self._model, self._mesh, self._time_step, self._steps = model, mesh, time_step, steps
        self._signals, self._moves = signals, model.boundary_value.depends_on_time
        on_faces = np.concatenate(
            [np.empty(0, np.int64), *(mesh.layer_places(f, 0).ravel() for f in mesh.fixed_faces)]
        )
        nodes, firsts = np.unique(on_faces, return_index=True)
        is_in_body = mesh.embed(mesh.mask, mesh.nodes)[nodes]
        self._firsts = firsts[is_in_body]
        self.held = np.append(nodes[is_in_body], np.arange(mesh.nodes, mesh.size))
        """The places of g."""
        self.initial_boundary = self._boundary(np.zeros(1))[0]

        followers = len(mesh.cut_nodes) * self._moves
        self.size = mesh.size + 2 * followers + signals.shape[1]
        added = np.arange(mesh.size, self.size)
        self.ahead, self.behind = added[:followers], added[followers : 2 * followers]
        self.pulses = pulse_links(model, mesh, mesh.size + 2 * followers)
        self.driven = np.append(self.held, added) if self._moves else added
        """The places whose values change."""

        level_bytes = 8 * (mesh.nodes * model.source.depends_on_time + len(self.driven))
        self._length = max(4, BLOCK_BYTES // level_bytes) if level_bytes else steps
        self._room = max(1, KEPT_BYTES // max(1, level_bytes * self._length))
        self._kept: dict[int, Block] = {}
        self._still_source = np.empty((0, mesh.nodes))
        if not (model.source.is_zero or model.source.depends_on_time):
            self._still_source = self._source(np.zeros(1))

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        """The blocks that hold the steps from level `start` to level `stop`."""
        for number in range(start // self._length, (stop - 1) // self._length + 1):
            block = self._kept.get(number) or self._evaluate(number)
            if len(self._kept) < self._room:
                self._kept[number] = block
            yield block

    def _evaluate(self, number: int) -> Block:
        first = number * self._length
        last = min(first + self._length, self._steps)
        times = self._time_step * np.arange(first, last + 1, dtype=np.float64)
        source = self._source(times) if self._model.source.depends_on_time else self._still_source
        drive = [self._boundary(times)] if self._moves else []
        if len(self.ahead):
            drive += self._differences(first, last)
        return Block(first, last, source, np.hstack([*drive, self._signals[first : last + 1]]))

    def _source(self, times: Array) -> Array:
        mesh = self._mesh
        values = mesh.embed(self._model.source.on_grid(mesh.grid.axes, times), mesh.nodes)
        values *= self._time_step**2 * mesh.is_active
        values[:, mesh.cut_nodes] /= mesh.cut_masses
        return values

    def _boundary(self, times: Array) -> Array:
        mesh, field = self._mesh, self._model.boundary_value
        axes, values = mesh.grid.axes, [np.empty((len(times), 0))]
        for k, is_high in (divmod(face, 2) for face in mesh.fixed_faces):
            face = (*axes[:k], axes[k][[-is_high]], *axes[k + 1 :])
            values.append(field.on_grid(face, times).reshape(len(times), -1))
        on_faces = np.hstack(values)[:, self._firsts]
        if not len(mesh.crossing_points):
            return np.ascontiguousarray(on_faces)
        return np.hstack([on_faces, field.at(mesh.crossing_points, times)])

    def _differences(self, first: int, last: int) -> list[Array]:
        points = self._mesh.crossing_points[self._mesh.nearest_crossings]
        times = self._time_step * np.arange(max(first - 1, 0), last + 2, dtype=np.float64)
        rises = np.diff(self._model.boundary_value.at(points, times), axis=0)
        if first == 0:  # g is not known before t = 0.
            rises = np.vstack([2 * rises[0] - rises[1], rises])
        return [rises[1:], rises[:-1]]
