"""An even grid on a box, and values carried from one grid to another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from carleman_engine.arrays import Array, Axes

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


def resample(values: Array, source: Grid, target: Grid) -> Array:
    """Interpolate nodal values by cubic splines."""
    for k, (old, new) in enumerate(zip(source.axes, target.axes, strict=True)):
        if len(old) != len(new):
            degree = min(3, len(old) - 1)
            values = make_interp_spline(old, values, k=degree, axis=k, check_finite=False)(new)
    return np.ascontiguousarray(values)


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
