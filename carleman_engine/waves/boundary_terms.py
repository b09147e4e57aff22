"""Where the boundary brings in the medium: on a fixed boundary, the equation gives ΔW.

    c²ΔW = g_tt + γ g_t + Q g − f

The flux uses that at the sensors, and the fourth-order stencil at its ghost nodes.
"""

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import Coefficient, Medium, WaveModel
from carleman_engine.waves.sensors import SensorStencil


class KnownLaplacian:
    """factor · ΔW at some points of the boundary, as levels × points. One level stands for all."""

    def __init__(
        self,
        mesh: Mesh,
        value: sparse.csr_array,
        factor: Array,
        held: Array,
        source: Array | float,
        time_step: float,
    ) -> None:
        """`value` reads the points from a level. `held` and `source` are g and f there."""
        self.value, self._mesh = value, mesh
        self._held, self._rest, self._rate = factor * held, -factor * source, np.zeros(1)
        if len(held) > 2:
            acceleration = np.diff(self._held, 2, axis=0) / time_step**2
            self._rest = self._rest + np.pad(acceleration, ((1, 1), (0, 0)), mode="edge")
            self._rate = np.gradient(self._held, time_step, axis=0)
        self.is_zero = not (self._held.any() or self._rest.any())

    def of(self, medium: Medium) -> Array:
        forces = self._rest + medium.damping * self._rate + self._at(medium.potential) * self._held
        return np.asarray(forces * self._at(medium.speed**-2.0))

    def derivative(self, medium: Medium, unknown: Coefficient) -> tuple[Array, sparse.csr_array]:
        """A change of the unknown, as a level, changes `of` by factors · (matrix @ change)."""
        slowness = medium.speed**-2.0
        if unknown == "potential":
            return self._held * self._at(slowness), self.value
        forces = self._rest + medium.damping * self._rate + self._at(medium.potential) * self._held
        nodal = self._mesh.embed(np.broadcast_to(slowness, self._mesh.grid.shape), self._mesh.size)
        matrix = self.value.copy()
        matrix.data *= nodal[matrix.indices]
        return -2 * forces, matrix

    def _at(self, values: Array | float) -> Array | float:
        if not isinstance(values, np.ndarray):
            return values
        return np.asarray(self.value @ self._mesh.embed(values, self._mesh.size))


def at_sensors(
    model: WaveModel, mesh: Mesh, stencil: SensorStencil, sensors: Array, times: Array
) -> KnownLaplacian:
    held, source = (
        field.at(sensors, times if field.depends_on_time else times[:1])
        for field in (model.boundary_value, model.source)
    )
    step = float(times[1])
    return KnownLaplacian(mesh, stencil.value, stencil.laplacian_gain, held, source, step)


class Ghosts:
    """Beyond a still, fixed face: W(−h) + W(h) = 2g + h² (ΔW − Δ_tangential g), held at a ghost."""

    def __init__(self, model: WaveModel, mesh: Mesh, level: Array) -> None:
        """`level` has g on the faces."""
        grid, parts = mesh.grid, []
        for face in mesh.fixed_faces:
            axis, inner = face // 2, mesh.layer_places(face, 1)
            is_used = mesh.is_active[inner]
            ghosts, nodes = (mesh.layer_places(face, depth)[is_used] for depth in (-1, 0))
            held = level[mesh.layer_places(face, 0)]
            tangential = np.zeros_like(held)
            for k in set(range(grid.dimension)) - {axis}:
                margins = [(int(j == k),) * 2 for j in range(grid.dimension)]
                tangential += (
                    np.pad(np.diff(held, 2, axis=k), margins, "edge") / grid.spacing[k] ** 2
                )
            squares = np.full(len(nodes), grid.spacing[axis] ** 2)
            known = (2 * held - grid.spacing[axis] ** 2 * tangential)[is_used]
            parts.append((ghosts, nodes, inner[is_used], squares, known))
        self.places, nodes, self.readers, squares, self._known = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.couplings = -1 / (12 * squares)
        """Of each ghost in the stencil of its one reader."""
        count = len(nodes)
        value = sparse.csr_array((np.ones(count), nodes, np.arange(count + 1)), (count, mesh.size))
        source = mesh.embed(model.source.on_grid(grid.axes), mesh.nodes)[nodes]
        self.laplacian = KnownLaplacian(mesh, value, squares, level[None, nodes], source, 1.0)

    def values(self, medium: Medium) -> Array:
        return np.asarray(self._known + self.laplacian.of(medium)[0])
