"""How a sensor is read from a grid, and how a point source is spread over it.

With u the value one cell inside a fixed face, the flux there is of second order in

    ∂W/∂n = (g − u)/h + (h/2)(ΔW − Δ_tangential g),   c²ΔW = g_tt + γ g_t + Q g − f

Next to a curved boundary, a cubic is fitted to the nodes and boundary points around.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.body import CURVED, Body
from carleman_engine.numerics.interpolation import lagrange_stencil
from carleman_engine.waves.mesh import Mesh

# By order: central differences of W, reflected in the face, from 1, 2, ... cells in.
_SLOPE = {2: (1.0,), 4: (45 / 30, -9 / 30, 1 / 30), 8: (8 / 5, -2 / 5, 8 / 105, -1 / 140)}
# Nodes along each axis that a point between them is read from.
_WIDTH = {2: 4, 4: 6, 8: 8}
# In cells. Half a ball of this radius holds two to four points for each term of a cubic.
_FIT_RADIUS = 3.6
# Of the equation at the sensor, against 1 for a node there: it is known better than any node.
_EQUATION_WEIGHT = 3.0


@dataclass(frozen=True)
class SensorStencil:
    """A sensor reads `reading` @ level + `laplacian_gain` · ΔW."""

    reading: sparse.csr_array
    """Sensors × places in a level."""
    laplacian_gain: Array
    value: sparse.csr_array
    """Gives g, Q or c at the sensors whose gain is not zero, from a level's nodes."""

    @classmethod
    def of_values(cls, mesh: Mesh, sensors: Array) -> Self:
        reading = value_matrix(mesh, sensors)
        return cls(reading, np.zeros(len(sensors)), sparse.csr_array(reading.shape))

    @classmethod
    def of_fluxes(cls, mesh: Mesh, body: Body, sensors: Array, faces: Indices) -> Self:
        grid, is_curved = mesh.grid, faces == CURVED
        normal = np.maximum(faces, 0) // 2
        places, value, tangential = _tensor_stencil(mesh, sensors, normal)
        h, slope = np.array(grid.spacing)[normal, None], np.array(_SLOPE[mesh.order])
        inward = (mesh.strides[normal] * (1 - 2 * (faces % 2)) * ~is_curved)[:, None]
        gain = h * (slope @ np.arange(1, len(slope) + 1) ** 2) / 2
        weights = np.hstack(
            [slope.sum() * value / h - gain * tangential, *(-s * value / h for s in slope)]
        )
        around = np.hstack([places + depth * inward for depth in range(len(slope) + 1)])
        is_cut = is_curved | _leaves_body(mesh, around, weights)
        reading, at_nodes = (
            _matrix(mesh, around, weights, ~is_cut),
            _matrix(mesh, places, value, ~is_cut),
        )
        gain = gain[:, 0]
        if is_cut.any():
            fit = _Fit(mesh, sensors[is_cut], mesh.mask)
            weights, gain[is_cut] = fit.slope(body.outward_normals(sensors[is_cut], faces[is_cut]))
            reading += fit.matrix(weights, is_cut)
            at_nodes += fit.matrix(fit.linear_value(), is_cut)
        return cls(reading, gain, at_nodes)


def value_matrix(mesh: Mesh, points: Array, usable: Mask | None = None) -> sparse.csr_array:
    """Points × places in a level. Next to a curved boundary, only `usable` nodes are read."""
    places, value, _ = _tensor_stencil(mesh, points, np.full(len(points), -1))
    is_cut = _leaves_body(mesh, places, value, usable)
    matrix = _matrix(mesh, places, value, ~is_cut)
    if is_cut.any():
        fit = _Fit(mesh, points[is_cut], mesh.mask if usable is None else usable)
        matrix += fit.matrix(fit.value(), is_cut)
    return matrix


def spread_sources(mesh: Mesh, points: Array) -> sparse.coo_array:
    """δ(x − point), as points × places: the transpose of reading there, over each node's volume."""
    is_whole = mesh.embed(mesh.mask, mesh.size)
    is_whole[mesh.cut_nodes] = False  # Their volumes are not known to the order needed.
    matrix = value_matrix(mesh, points, mesh.on_grid(is_whole)).tocoo()
    density = np.zeros(mesh.size)
    density[: mesh.nodes] = mesh.is_active / np.prod(mesh.grid.spacing)
    for face in mesh.free_faces:
        density[mesh.layer_places(face, 0)] *= 2
    matrix.data *= density[matrix.col]
    matrix.eliminate_zeros()
    return matrix


def _tensor_stencil(mesh: Mesh, points: Array, normal: Indices) -> tuple[Indices, Array, Array]:
    """Places around each point, and their weights in its value and in Δ along all axes but one."""
    grid, count = mesh.grid, len(points)
    places = np.full((count, 1), mesh.places(np.zeros(grid.dimension, dtype=np.int64)))
    value, laplacian = np.ones((count, 1)), np.zeros((count, 1))
    for k, (spacing, size) in enumerate(zip(grid.spacing, grid.shape, strict=True)):
        width = min(_WIDTH[mesh.order], size)
        along, weights, curvature = lagrange_stencil(points[:, k], spacing, size, width)
        weights[np.abs(weights) < 1e-9] = 0
        curvature[normal == k] = 0
        places = (places[:, :, None] + mesh.strides[k] * along[:, None, :]).reshape(count, -1)
        laplacian = _outer(laplacian, weights) + _outer(value, curvature)
        value = _outer(value, weights)
    return places, value, laplacian


def _leaves_body(mesh: Mesh, places: Indices, weights: Array, usable: Mask | None = None) -> Mask:
    if not len(mesh.crossing_points):
        return np.zeros(len(places), dtype=bool)
    is_usable = mesh.embed(mesh.mask if usable is None else usable, mesh.size)
    return np.asarray((~is_usable[np.where(weights != 0, places, 0)] & (weights != 0)).any(axis=1))


def _matrix(mesh: Mesh, places: Indices, weights: Array, is_kept: Mask) -> sparse.csr_array:
    is_entry = (weights != 0) & is_kept[:, None]
    starts = np.append(0, np.cumsum(is_entry.sum(axis=1)))
    return sparse.csr_array(
        (weights[is_entry], places[is_entry], starts), shape=(len(places), mesh.size)
    )


def _outer(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


class _Fit:
    """Weighted least squares for a polynomial around each point, in units of a cell."""

    def __init__(self, mesh: Mesh, points: Array, usable: Mask) -> None:
        from scipy.spatial import KDTree  # slow to import

        self._mesh, self._spacing = mesh, np.array(mesh.grid.spacing)
        dimension, centres = mesh.grid.dimension, points / self._spacing
        reach = np.arange(-int(_FIT_RADIUS + 0.5), int(_FIT_RADIUS + 0.5) + 1)
        steps = np.array(list(itertools.product(reach, repeat=dimension)))
        near = np.round(centres).astype(np.int64)[:, None] + steps
        is_near = np.zeros(mesh.grid.shape, dtype=bool)
        is_near[tuple(np.clip(near, 0, mesh.grid.cells).T)] = True
        nodes = np.argwhere(is_near & usable)
        known = np.vstack([nodes, mesh.crossing_points / self._spacing])
        places = np.append(mesh.places(nodes), np.arange(mesh.nodes, mesh.size))

        distances, chosen = KDTree(known).query(
            centres, k=64 if dimension == 2 else 200, distance_upper_bound=_FIT_RADIUS
        )
        chosen = np.where(np.isfinite(distances), chosen, 0)
        self._places, self._offsets = places[chosen], known[chosen] - centres[:, None]
        self._weights = (1 - (np.minimum(distances, _FIT_RADIUS) / _FIT_RADIUS) ** 2) ** 3
        self._powers = np.array(
            sorted(
                (p for p in itertools.product(range(4), repeat=dimension) if sum(p) < 4), key=sum
            )
        )
        if not (self._weights * (self._places < mesh.nodes)).any(axis=1).all():
            raise InputError.at(
                "/problem/inside",
                "A sensor or a pulse is on a part of the body that is thinner than the grid's "
                "cells. Move it, or make that part wider.",
            )

    def value(self) -> Array:
        return self._coefficients(self._terms(len(self._powers)), self._weights)[:, 0]

    def linear_value(self) -> Array:
        """From nodes alone, as the medium is not known between them."""
        weights = self._weights**2 * (self._places < self._mesh.nodes)
        return self._coefficients(self._terms(len(self._spacing) + 1), weights)[:, 0]

    def slope(self, normals: Array) -> tuple[Array, Array]:
        """The weights of the points and of ΔW in the derivative along each normal."""
        degree, count, cell = self._powers.sum(axis=1), len(normals), self._spacing.min()
        laplacian = 2 * (self._powers == 2) @ (cell / self._spacing) ** 2 * (degree == 2)
        equation = np.broadcast_to(laplacian, (count, 1, len(degree)))
        coefficients = self._coefficients(
            np.concatenate([self._terms(len(degree)), equation], axis=1),
            np.column_stack([self._weights, np.full(count, _EQUATION_WEIGHT)]),
        )
        along = (normals / self._spacing) @ self._powers.T * (degree == 1)
        weights = np.einsum("st,stp->sp", along, coefficients)
        return weights[:, :-1], weights[:, -1] * cell**2

    def matrix(self, weights: Array, is_fitted: Mask) -> sparse.csr_array:
        rows, which = np.nonzero(weights)
        at = np.flatnonzero(is_fitted)[rows], self._places[rows, which]
        return sparse.csr_array((weights[rows, which], at), (len(is_fitted), self._mesh.size))

    def _terms(self, count: int) -> Array:
        powers = self._offsets[..., None] ** np.arange(4)
        terms = np.ones((*powers.shape[:2], count))
        for axis, exponents in enumerate(self._powers[:count].T):
            terms *= powers[:, :, axis, exponents]
        return terms

    @staticmethod
    def _coefficients(terms: Array, weights: Array) -> Array:
        """Fits × terms × data. Where a thin part leaves a term open, it is zero."""
        weighted = (terms * weights[:, :, None] ** 2).transpose(0, 2, 1)
        return np.asarray(np.linalg.pinv(weighted @ terms, 1e-11, hermitian=True) @ weighted)
