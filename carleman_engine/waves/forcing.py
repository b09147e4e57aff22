"""The source and the boundary values on a grid, served a block of time levels at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.model import WaveModel

BLOCK_BYTES = 2**24
KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Block:
    """Levels `first` to `last`, both included. A field that never changes has one row or none."""

    first: int
    last: int
    source: Array
    """τ² f at every node."""
    boundary: Array
    """g at `Forcing.boundary_nodes`."""

    def between(self, start: int, stop: int) -> tuple[Array, Array]:
        """The source at the levels that these steps leave, and the boundary where they arrive."""
        low, high = start - self.first, stop - self.first
        return (
            self.source[low:high] if len(self.source) > 1 else self.source,
            self.boundary[low + 1 : high + 1] if len(self.boundary) > 1 else self.boundary,
        )


class Forcing:
    def __init__(self, model: WaveModel, grid: Grid, time_step: float, steps: int) -> None:
        self._model, self._grid, self._time_step, self._steps = model, grid, time_step, steps
        numbers = np.arange(grid.size).reshape(grid.shape)
        self._faces = [(k, end) for k in range(grid.dimension) for end in (0, -1)]
        on_faces = np.concatenate([np.take(numbers, end, axis=k).ravel() for k, end in self._faces])
        self.boundary_nodes, self._places = np.unique(on_faces, return_index=True)
        level_bytes = 8 * (
            grid.size * model.source.depends_on_time
            + len(self.boundary_nodes) * model.boundary_value.depends_on_time
        )
        self._length = max(4, BLOCK_BYTES // level_bytes) if level_bytes else steps
        self._room = max(1, KEPT_BYTES // max(1, level_bytes * self._length))
        self._kept: dict[int, Block] = {}
        self._still_source = np.empty((0, grid.size))
        if not (model.source.is_zero or model.source.depends_on_time):
            self._still_source = self._source(np.zeros(1))

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        """The blocks that hold the steps from level `start` to level `stop`."""
        for number in range(start // self._length, (stop - 1) // self._length + 1):
            block = self._kept.get(number) or self._evaluate(number)
            if len(self._kept) < self._room:
                self._kept[number] = block
            yield block

    def boundary_blocks(self) -> Iterator[tuple[int, int, Array]]:
        """The first level, last level and boundary values of each block, without its source."""
        for first in range(0, self._steps, self._length):
            last, times = self._span(first)
            yield first, last, self._boundary(times)

    def _span(self, first: int) -> tuple[int, Array]:
        last = min(first + self._length, self._steps)
        return last, self._time_step * np.arange(first, last + 1, dtype=np.float64)

    def _evaluate(self, number: int) -> Block:
        first = number * self._length
        last, times = self._span(first)
        source = self._source(times) if self._model.source.depends_on_time else self._still_source
        return Block(first, last, source, self._boundary(times))

    def _source(self, times: Array) -> Array:
        values = self._model.source.on_grid(self._grid.axes, times)
        return np.ascontiguousarray(self._time_step**2 * values).reshape(len(times), -1)

    def _boundary(self, times: Array) -> Array:
        axes, field = self._grid.axes, self._model.boundary_value
        times = times if field.depends_on_time else times[:1]
        faces = [(*axes[:k], axes[k][[end]], *axes[k + 1 :]) for k, end in self._faces]
        values = [field.on_grid(face, times).reshape(len(times), -1) for face in faces]
        return np.ascontiguousarray(np.hstack(values)[:, self._places])
