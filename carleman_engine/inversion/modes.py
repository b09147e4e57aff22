"""The functions in which a field on a box is expanded.

Along an axis they are 1, x and the modes of a free beam. Like cosines they have one wavenumber
each, so a prior is a spectrum; unlike cosines they leave the slope at the boundary free. A coarser
set is part of every finer one.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid, along_axes


@lru_cache(maxsize=24)
def beam_modes(highest: int, cells: int) -> Array:
    """Nodes × modes on [0, 1], each with a mean square near 1."""
    x = np.linspace(0, 1, cells + 1)[:, None]
    number = np.arange(2, highest + 1)
    k = (number - 0.5) * np.pi
    # The exponential is slow where it underflows.
    layer = np.exp(-np.minimum(k * x, 40))
    waves = math.sqrt(2) * np.cos(k * x + np.pi / 4) + layer + (-1.0) ** number * layer[::-1]
    return np.hstack([np.ones_like(x), math.sqrt(3) * (1 - 2 * x), waves])


def trapezoid_weights(cells: int) -> Array:
    weights = np.full(cells + 1, 1 / cells)
    weights[[0, -1]] /= 2
    return weights


@lru_cache(maxsize=8)
def beam_projection(highest: int, cells: int) -> Array:
    """Modes × nodes: the least-squares fit."""
    modes = beam_modes(highest, cells)
    weighted = modes.T * trapezoid_weights(cells)
    return np.asarray(np.linalg.solve(weighted @ modes, weighted), dtype=np.float64)


@dataclass(frozen=True)
class Modes:
    """Products of beam modes whose numbers lie inside an ellipsoid. The constant comes first."""

    sides: tuple[float, ...]
    highest: tuple[int, ...]

    @property
    def box(self) -> tuple[int, ...]:
        return tuple(highest + 1 for highest in self.highest)

    @cached_property
    def numbers(self) -> Indices:
        """Axes × modes."""
        every = np.indices(self.box).reshape(len(self.box), -1)
        return np.asarray(every[:, self._reach(every) <= 1])

    @property
    def count(self) -> int:
        return int(self.numbers.shape[1])

    @cached_property
    def wavenumbers(self) -> Array:
        return np.asarray(np.pi * np.linalg.norm(self.numbers.T / self.sides, axis=1))

    @cached_property
    def reach(self) -> Array:
        """0 for the constant, and up to 1 at the edge of the set."""
        return self._reach(self.numbers)

    def _reach(self, numbers: Indices) -> Array:
        return np.asarray(np.linalg.norm(numbers.T / (np.array(self.highest) + 0.5), axis=1))

    def places_of(self, coarser: "Modes") -> Indices:
        mine, theirs = (np.ravel_multi_index(tuple(m.numbers), self.box) for m in (self, coarser))
        return np.asarray(np.searchsorted(mine, theirs), dtype=np.int64)

    def spread(self, coefficients: Array) -> Array:
        """Coefficients in a full tensor, with any further axes kept at the end."""
        tensor = np.zeros((*self.box, *coefficients.shape[1:]), coefficients.dtype)
        tensor[tuple(self.numbers)] = coefficients
        return tensor

    def gather(self, tensor: Array) -> Array:
        """The inverse of `spread`."""
        return np.asarray(tensor[tuple(self.numbers)])

    def on_grid(self, coefficients: Array, grid: Grid) -> Array:
        return along_axes(self.matrices(grid), self.spread(coefficients))

    def gradient_from(self, at_nodes: Array, grid: Grid) -> Array:
        """The transpose of `on_grid`."""
        return self.gather(along_axes([m.T for m in self.matrices(grid)], at_nodes))

    def fit(self, values: Array, grid: Grid) -> Array:
        projections = map(beam_projection, self.highest, grid.cells)
        return self.gather(along_axes(list(projections), values))

    def shapes(self, grid: Grid, which: slice) -> Array:
        """Some of the modes × the grid's nodes."""
        numbers = self.numbers[:, which]
        values = np.ones((numbers.shape[1], 1))
        for matrix, along in zip(self.matrices(grid), numbers, strict=True):
            values = (values[:, :, None] * matrix.T[along, None, :]).reshape(len(values), -1)
        return np.ascontiguousarray(values)

    def matrices(self, grid: Grid) -> list[Array]:
        return list(map(beam_modes, self.highest, grid.cells))
