"""The outgoing solution of ΔG + k² G = −δ for the time factor exp(+iωt), and its convolution.

On a grid, G is cut off beyond the grid's diagonal. Its transform is then smooth and known, so no
cell is singular. Reference: Vico, Greengard and Ferrando, Fast convolution with free-space Green's
functions, J. Computational Physics 323 (2016).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid, points_of

Fields = NDArray[np.complexfloating[Any, Any]]
"""Waves × nodes, in either precision."""

# Numbers in one batch of transforms, so that it stays in a core's cache.
BATCH = 2**16


def wavenumber(squared: complex) -> complex:
    """The root whose wave goes outwards and does not grow."""
    root = complex(np.sqrt(complex(squared)))
    return complex(abs(root.real), -abs(root.imag))


def green(k: complex, distance: Array, dimension: int) -> ComplexArray:
    if dimension == 3:
        return np.asarray(np.exp(-1j * k * distance) / (4 * np.pi * distance))
    if k.imag:
        return np.asarray(-0.25j * special.hankel2(0, k * distance))
    phase = k.real * distance  # Real arguments are ten times as fast.
    return np.asarray(-0.25 * special.y0(phase) - 0.25j * special.j0(phase))


def distances(points: Array, others: Array) -> Array:
    """Points × others."""
    squares = (np.subtract.outer(a, b) ** 2 for a, b in zip(points.T, others.T, strict=True))
    return np.asarray(np.sqrt(sum(squares)))


def point_fields(k: complex, points: Array, grid: Grid) -> ComplexArray:
    """Points × nodes: the wave of a unit source at each point, which may lie inside the grid."""
    # G at this share of a cell is its mean over the cell, to within a few percent.
    nearest = {2: 0.34, 3: 0.42}[grid.dimension] * min(grid.spacing)
    apart = distances(points, points_of(grid.axes).reshape(-1, grid.dimension))
    return green(k, np.maximum(apart, nearest), grid.dimension)


class Convolution:
    """Σ G(x − y) w(y) over the nodes y of a grid."""

    def __init__(self, k: complex, grid: Grid) -> None:
        self._shape, reach = grid.shape, 1.01 * math.hypot(*grid.sides)
        # G is even, so cosine transforms serve, and a period of twice the cells does not alias.
        halves = [
            fft.next_fast_len(math.ceil(max(side, (side + reach) / 2) / step) + 1, real=True)
            for side, step in zip(grid.sides, grid.spacing, strict=True)
        ]
        axes = [
            np.linspace(0, np.pi / step, half + 1)
            for half, step in zip(halves, grid.spacing, strict=True)
        ]
        radial = np.linalg.norm(points_of(tuple(axes)), axis=-1)
        kernel = fft.idctn(_cut_transform(k, radial, reach, grid.dimension), 1)
        kernel = kernel[tuple(map(slice, grid.shape))] / math.prod(grid.spacing)
        mirrored = np.pad(kernel, [(0, cells - 1) for cells in grid.cells], mode="reflect")
        self._spectrum = fft.fftn(mirrored)
        self._single = self._spectrum.astype(np.complex64)

    def __call__(self, sources: Fields) -> Fields:
        """Waves × nodes, in and out."""
        spectrum = self._single if sources.dtype == np.complex64 else self._spectrum
        result, count = np.empty_like(sources), max(1, BATCH // spectrum.size)
        for first in range(0, len(sources), count):
            # One axis at a time, so that no row of padding is transformed.
            part = sources[first : first + count].reshape(-1, *self._shape)
            for axis, length in enumerate(spectrum.shape, 1):
                part = fft.fft(part, length, axis)
            part *= spectrum
            for axis in range(len(self._shape), 0, -1):
                part = fft.ifft(part, axis=axis, overwrite_x=True)
                part = part[(*[slice(None)] * axis, slice(self._shape[axis - 1]))]
            result[first : first + count] = part.reshape(len(part), -1)
        return result


def _cut_transform(k: complex, radial: Array, reach: float, dimension: int) -> ComplexArray:
    # The quotient is smooth through its 0 / 0.
    s = np.where(np.abs(radial - k) < 1e-6 * abs(k), (1 + 2e-6) * abs(k), radial)
    if dimension == 3:
        rim = np.cos(reach * s) + 1j * k * reach * np.sinc(reach * s / np.pi)
        return np.asarray((1 - np.exp(-1j * k * reach) * rim) / (s**2 - k**2))
    rim = s * special.j1(reach * s) * special.hankel2(0, reach * k)
    rim -= k * special.j0(reach * s) * special.hankel2(1, reach * k)
    return np.asarray((1 - 0.5j * np.pi * reach * rim) / (s**2 - k**2))
