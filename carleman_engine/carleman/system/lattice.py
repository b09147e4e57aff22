"""The space-time grid of the Carleman system."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from carleman_engine.carleman.geometry import Geometry
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.body import CURVED
from carleman_engine.numerics.grid import Grid, points_of
from carleman_engine.waves.mesh import Mesh


class FluxRows(NamedTuple):
    """The flux at each of these points of the boundary is −z / depth at a node next to it."""

    points: Array
    neighbours: Indices
    """Flat, among the interior nodes."""
    depths: Array
    areas: Array
    """Of the boundary that each row stands for, over the volume of a cell."""


@dataclass(frozen=True)
class Lattice:
    """The unknowns sit at the box's interior nodes and levels 1..steps, and are zero elsewhere.

    Those outside the body are coupled to no others, and stay zero too.
    """

    grid: Grid
    time_step: float
    steps: int
    geometry: Geometry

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

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.geometry.body, frozenset(), self.grid)

    @cached_property
    def is_inside(self) -> Mask:
        """For each interior node, flat."""
        return self.mesh.mask[self.interior].ravel()

    @cached_property
    def is_whole(self) -> Mask:
        """At the grid's nodes: those in the body that the boundary does not crowd."""
        mesh = self.mesh
        is_whole = mesh.is_active.copy()
        is_whole[mesh.cut_nodes[mesh.cut_masses > 1]] = False
        return mesh.on_grid(is_whole)

    def space_wave(self, potential: Array | None) -> sparse.csr_array:
        """−c²Δ + q over each node's mass, as the forward solver has it. None is q = 0."""
        stiffness, inverse_mass = self._space
        if potential is None:
            return stiffness
        return sparse.csr_array(stiffness + sparse.diags_array(inverse_mass * potential.ravel()))

    def flux_rows(self, face: int) -> FluxRows:
        """On a face (2 · axis + side) without its edges, or on the curved boundary."""
        if face == CURVED:
            return self._curved_rows
        axis, side = divmod(face, 2)
        indices = np.arange(self.nodes).reshape(self.interior_shape)
        neighbours = np.ravel(np.take(indices, -side, axis=axis))
        points = self.interior_points()[neighbours]
        points[:, axis] = side * self.grid.sides[axis]
        is_used = self.is_inside[neighbours] & self.geometry.body.contains(points)
        depths = np.full(is_used.sum(), self.grid.spacing[axis])
        return FluxRows(points[is_used], neighbours[is_used], depths, 1 / depths)

    @cached_property
    def _curved_rows(self) -> FluxRows:
        """One for each grid line that leaves the body."""
        body, shape = self.geometry.body, self.interior_shape
        nodes, axes, signs, fractions, points = body.crossings(self.grid, self.mesh.mask)
        normals = body.project(points).normals
        cosines = normals[np.arange(len(axes)), axes] * signs
        is_used = (cosines > 0) & ((nodes > 0) & (nodes <= shape)).all(axis=1)
        spacing = np.array(self.grid.spacing)[axes]
        # The axes share the surface by n⁴, and short arms give way to long ones. Then no row is
        # much stiffer than one on a face.
        shares = 3 * fractions**2 * cosines**3 / np.maximum(np.sum(normals**4, axis=1), 1 / 3)
        return FluxRows(
            points[is_used],
            np.ravel_multi_index(tuple(nodes[is_used].T - 1), shape),
            (fractions * spacing * cosines)[is_used],
            (shares / spacing)[is_used],
        )

    @cached_property
    def _space(self) -> tuple[sparse.csr_array, Array]:
        mesh = self.mesh
        places = mesh.on_grid(np.arange(mesh.nodes))[self.interior].ravel()
        inverse_mass = mesh.is_active * 1.0
        inverse_mass[mesh.cut_nodes] /= mesh.cut_masses
        factor = (inverse_mass * np.ravel(self.geometry.speed_on(self.grid)) ** 2)[places]
        laplacian = mesh.laplacian()[places][:, places]
        kept = sparse.diags_array(self.is_inside * 1.0)
        return sparse.csr_array(sparse.diags_array(-factor) @ laplacian @ kept), inverse_mass[
            places
        ]
