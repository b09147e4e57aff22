"""How the flux at a sensor is read from a grid.

With u the value one cell inside, the equation itself makes the flux second order:

    ∂W/∂n = (g - u)/h + (h/2)(Q g + g_tt - f - Δ_tangential g)
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse

from carleman_engine.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.numerics.interpolation import cubic_stencil

KEPT_SENSORS = 256


@dataclass(frozen=True)
class SensorStencil:
    """Matrices of sensors × grid nodes."""

    value: sparse.csr_array
    difference: sparse.csr_array
    """Gives (g - u)/h - (h/2) Δ_tangential g."""
    half_cell: Array

    @staticmethod
    def of(grid: Grid, sensors: Array, faces: Indices) -> "SensorStencil":
        """A small one is kept for later jobs, so its matrices must not be changed."""
        if len(sensors) > KEPT_SENSORS:
            return SensorStencil._build(grid, sensors, faces)
        return _kept(grid, tuple(map(tuple, sensors.tolist())), tuple(faces.tolist()))

    @classmethod
    def _build(cls, grid: Grid, sensors: Array, faces: Indices) -> Self:
        count = len(sensors)
        nodes = np.zeros((count, 1), dtype=np.int64)
        value, laplacian = np.ones((count, 1)), np.zeros((count, 1))
        strides = np.array([int(np.prod(grid.shape[k + 1 :])) for k in range(grid.dimension)])
        normal = faces // 2
        for k, (spacing, size) in enumerate(zip(grid.spacing, grid.shape, strict=True)):
            along, weights, curvature = cubic_stencil(sensors[:, k], spacing, size)
            weights[np.abs(weights) < 1e-9] = 0
            curvature[normal == k] = 0
            nodes = (nodes[:, :, None] + strides[k] * along[:, None, :]).reshape(count, -1)
            laplacian = _outer(laplacian, weights) + _outer(value, curvature)
            value = _outer(value, weights)

        def matrix(weights: Array, at: Indices) -> sparse.csr_array:
            rows, places = np.nonzero(weights)
            return sparse.csr_array(
                (weights[rows, places], (rows, at[rows, places])), shape=(count, grid.size)
            )

        h = np.array(grid.spacing)[normal, None]
        inner = nodes + (strides[normal] * (1 - 2 * (faces % 2)))[:, None]
        difference = matrix(
            np.hstack([value / h - h / 2 * laplacian, -value / h]), np.hstack([nodes, inner])
        )
        return cls(matrix(value, nodes), difference, h[:, 0] / 2)


@lru_cache(maxsize=32)
def _kept(
    grid: Grid, sensors: tuple[tuple[float, ...], ...], faces: tuple[int, ...]
) -> SensorStencil:
    return SensorStencil._build(grid, np.array(sensors), np.array(faces))


def _outer(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
