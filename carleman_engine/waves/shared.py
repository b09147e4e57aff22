"""The parts of a solver that depend on geometry alone, made once for all experiments and jobs."""

from functools import lru_cache

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import WaveModel
from carleman_engine.waves.sensors import SensorStencil

# A larger mesh is not worth its memory, as one solve on it takes far longer than its making.
MOST_NODES = 80_000
KEPT = 16


def mesh(model: WaveModel, grid: Grid, order: int) -> Mesh:
    make = _kept_mesh if grid.size <= MOST_NODES else Mesh
    return make(model.body, model.free_faces, grid, order)


def sensor_stencil(mesh: Mesh, sensors: Array, faces: Indices, *, is_flux: bool) -> SensorStencil:
    make = _kept_stencil if mesh.grid.size <= MOST_NODES else _stencil
    return make(mesh, sensors.astype(float).tobytes(), faces.astype(np.int64).tobytes(), is_flux)


def _stencil(mesh: Mesh, sensors: bytes, faces: bytes, is_flux: bool) -> SensorStencil:
    points = np.frombuffer(sensors).reshape(-1, mesh.grid.dimension)
    if is_flux:
        return SensorStencil.of_fluxes(mesh, mesh.body, points, np.frombuffer(faces, np.int64))
    return SensorStencil.of_values(mesh, points)


_kept_mesh, _kept_stencil = lru_cache(KEPT)(Mesh), lru_cache(KEPT)(_stencil)
