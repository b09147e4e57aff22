"""A few antennas whose waves in a box combine to those of all the others.

Reference: Cheng, Gimbutas, Martinsson and Rokhlin, On the compression of low rank matrices, SIAM
J. Scientific Computing 26 (2005).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import zpstrf

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.open.green import point_fields

# Of each wave.
ACCURACY = 1e-5
# In longest sides. The wave of an antenna nearer than this has detail that only the grid shows.
NEAR = 0.2
# That of the others shows on this many cells to a wavelength, and so many more along a side.
PER_WAVELENGTH, FURTHER_CELLS = 2.5, {2: 16, 3: 8}


class Skeleton(NamedTuple):
    points: Array
    mixing: ComplexArray
    """All antennas × those at `points`."""


def skeleton_of(k: complex, antennas: Array, sides: tuple[float, ...]) -> Skeleton:
    """`antennas` is points × axes."""
    beyond = np.linalg.norm(antennas - np.clip(antennas, 0, sides), axis=1)
    near, far = np.flatnonzero(beyond < NEAR), np.flatnonzero(beyond >= NEAR)
    if not len(far):
        return Skeleton(antennas, np.eye(len(antennas), dtype=complex))
    grid = Grid.even(sides, PER_WAVELENGTH * abs(k) / (2 * math.pi) + FURTHER_CELLS[len(sides)])
    waves = point_fields(k, antennas[far], grid)
    sizes = np.maximum(np.linalg.norm(waves, axis=1), np.finfo(float).tiny)
    waves /= sizes[:, None]
    factor, order, rank, _ = zpstrf(waves @ waves.conj().T, tol=ACCURACY**2, lower=True)
    factor, order = np.tril(factor[:, :rank]), order - 1
    mixing = np.zeros((len(antennas), rank + len(near)), dtype=complex)
    if rank:
        combined = solve_triangular(factor[:rank], factor.T, trans="T", lower=True).T
        mixing[far[order], :rank] = sizes[order, None] * combined / sizes[order[:rank]]
    mixing[near, rank:] = np.eye(len(near))
    return Skeleton(antennas[[*far[order[:rank]], *near]], mixing)
