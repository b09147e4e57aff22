"""An even grid on a box, and values carried from one grid to another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from carleman_engine.numerics.arrays import Array, Axes

# On small grids, setting a spline up costs far more than applying its matrix.
KEPT_SPLINE_ENTRIES = 2**16
FEWEST_CELLS = 4


@dataclass(frozen=True)
class Grid:
    sides: tuple[float, ...]
    cells: tuple[int, ...]

    @classmethod
    def even(cls, sides: tuple[float, ...], cells_per_unit: float) -> Self:
        """A grid with cells as near to cubes as the sides allow."""
        return cls(sides, tuple(max(FEWEST_CELLS, round(side * cells_per_unit)) for side in sides))

    @property
    def dimension(self) -> int:
        return len(self.sides)

    @property
    def shape(self) -> tuple[int, ...]:
        """Nodes along each axis, both ends included."""
        return tuple(count + 1 for count in self.cells)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(side / count for side, count in zip(self.sides, self.cells, strict=True))

    @cached_property
    def axes(self) -> Axes:
        return tuple(np.linspace(0, s, n) for s, n in zip(self.sides, self.shape, strict=True))

    def refined(self, factor: int) -> "Grid":
        return Grid(self.sides, tuple(factor * count for count in self.cells))

    def stable_step(self, largest_potential: float = 0.0) -> float:
        """The longest time step at which the leapfrog scheme is stable."""
        return 1 / math.sqrt(sum(h**-2 for h in self.spacing) + max(largest_potential, 0.0) / 4)


def points_of(axes: Axes) -> Array:
    """The points of a tensor grid, with the coordinates along a last axis."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def resample(values: Array, source: Grid, target: Grid) -> Array:
    """Interpolate nodal values by cubic splines."""
    for k, (old, new) in enumerate(zip(source.shape, target.shape, strict=True)):
        if old == new:
            continue
        if old * new <= KEPT_SPLINE_ENTRIES:
            values = np.moveaxis(np.tensordot(_spline_matrix(old, new), values, (1, k)), 0, k)
        else:
            values = _spline(values, k, new)
    return np.ascontiguousarray(values)


def _spline(values: Array, axis: int, count: int) -> Array:
    from carleman_engine.numerics.splines import cubic_spline  # SciPy is slow to import

    nodes, points = np.linspace(0, 1, values.shape[axis]), np.linspace(0, 1, count)
    return np.moveaxis(cubic_spline(nodes, np.moveaxis(values, axis, 0), points), 0, axis)


@lru_cache(maxsize=16)
def _spline_matrix(old: int, new: int) -> Array:
    return _spline(np.eye(old), 0, new)


def along_axes(matrices: Sequence[Array], values: Array) -> Array:
    """Apply one matrix along each of the leading axes."""
    for k, matrix in enumerate(matrices):
        before, after = values.shape[:k], values.shape[k + 1 :]
        if after:
            values = matrix @ values.reshape(math.prod(before), values.shape[k], -1)
        else:
            values = values @ matrix.T
        values = values.reshape(*before, len(matrix), *after)
    return values
