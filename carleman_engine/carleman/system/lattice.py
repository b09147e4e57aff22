"""The space-time grid of the Carleman system."""

import math
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid, points_of


@dataclass(frozen=True)
class Lattice:
    """The unknowns sit at interior nodes and levels 1..steps. They are zero everywhere else."""

    grid: Grid
    time_step: float
    steps: int

    @property
    def times(self) -> Array:
        """Levels 0..steps."""
        return self.time_step * np.arange(self.steps + 1.0)

    @property
    def interior_shape(self) -> tuple[int, ...]:
        return tuple(cells - 1 for cells in self.grid.cells)

    @property
    def interior(self) -> tuple[slice, ...]:
        return (slice(1, -1),) * self.grid.dimension

    @property
    def nodes(self) -> int:
        """Unknowns in one level."""
        return math.prod(self.interior_shape)

    @property
    def unknowns(self) -> int:
        return self.nodes * self.steps

    def interior_points(self) -> Array:
        return points_of(tuple(axis[1:-1] for axis in self.grid.axes)).reshape(self.nodes, -1)

    def face_points(self, face: int) -> Array:
        """The nodes of a face (2 · axis + side), without those on its edges."""
        axis, side = divmod(face, 2)
        points = self.interior_points()[self.face_neighbours(face)]
        points[:, axis] = side * self.grid.sides[axis]
        return points

    def face_neighbours(self, face: int) -> Indices:
        """For each of `face_points`, the flat index of the interior node next to it."""
        axis, side = divmod(face, 2)
        indices = np.arange(self.nodes).reshape(self.interior_shape)
        return np.ravel(np.take(indices, -side, axis=axis))
