"""Modes that are orthogonal on the nodes of a grid, however few cells there are to a period."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from carleman_engine.inversion.modes import Modes
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid


@lru_cache(maxsize=24)
def cosines(highest: int, cells: int) -> Array:
    """Nodes × modes, each with a mean square of 1."""
    x = (np.arange(cells + 1) + 0.5) / (cells + 1)
    modes = math.sqrt(2) * np.cos(np.pi * np.outer(x, np.arange(highest + 1)))
    modes[:, 0] = 1
    return np.asarray(modes)


@dataclass(frozen=True)
class Cosines(Modes):
    def fit(self, values: Array, grid: Grid) -> Array:
        return self.gradient_from(values, grid) / grid.size

    def matrices(self, grid: Grid) -> list[Array]:
        return list(map(cosines, self.highest, grid.cells))
