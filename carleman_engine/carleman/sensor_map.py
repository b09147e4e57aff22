"""Carries values at the sensors, wherever they sit, to the boundary nodes of the Carleman grid."""

import contextlib
import itertools

import numpy as np
from scipy import sparse

from carleman_engine.carleman.coverage import Coverage, FaceSensors
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.body import CURVED
from carleman_engine.numerics.scattered import plane_fit

# Of a cell, along each axis. The cost grows with their square, and the gain soon ends.
_MOST_SUBDIVISIONS = 4


class SensorMap:
    def __init__(self, coverage: Coverage, lattice: Lattice) -> None:
        observed, self._parts = [], []
        for face, sensors in coverage.faces.items():
            points = lattice.flux_rows(face).points
            if not len(points):  # This face's share of the body is narrower than a cell.
                continue
            covered = sensors.covers(points)
            if not covered.any():  # On a coarse grid, a few sensors can fall between the nodes.
                covered[_nearest(sensors.along(points), sensors.positions[0])] = True
            spacing = sensors.along(np.array(lattice.grid.spacing))
            if face == CURVED:
                width = max(min(sensors.spacing, 1.0), spacing.min()) / 2
                matrix = plane_fit(sensors.positions, points[covered], width)
            else:
                matrix = _averaging(sensors, sensors.along(points[covered]), spacing)
            observed.append((face, covered.tobytes()))
            self._parts.append((sensors.columns, matrix))
        self.observed = tuple(observed)
        """In the form of `Functional.observed`."""

    def to_nodes(self, values: Array) -> Array:
        """From levels × sensors to levels × observed nodes."""
        return np.hstack([(matrix @ values[:, columns].T).T for columns, matrix in self._parts])


def _nearest(points: Array, target: Array) -> int:
    return int(np.argmin(np.sum((points - target) ** 2, axis=1)))


def _averaging(sensors: FaceSensors, nodes: Array, spacing: Array) -> Array | sparse.csr_array:
    """Sensors denser than the grid are averaged over each node's cell, which lowers the noise."""
    if spacing.size == 0:
        return np.full((1, len(sensors.columns)), 1 / len(sensors.columns))
    parts = np.clip(np.round(spacing / max(sensors.spacing, 1e-9)), 1, _MOST_SUBDIVISIONS)
    shifts = [h * ((np.arange(n) + 0.5) / n - 0.5) for h, n in zip(spacing, parts, strict=True)]
    places = nodes[:, None] + np.array(list(itertools.product(*shifts)))
    return _Interpolation(sensors).mean_at(places)


class _Interpolation:
    """Linear between sensors, and the nearest sensor's value beyond the outermost."""

    def __init__(self, sensors: FaceSensors) -> None:
        self._sensors, self._triangles = sensors, None
        if sensors.positions.shape[1] == 2:
            from scipy.spatial import Delaunay, QhullError  # slow to import

            # Sensors along one line have no triangles.
            with contextlib.suppress(QhullError):
                self._triangles = Delaunay(sensors.positions)

    def mean_at(self, places: Array) -> sparse.csr_array:
        """For nodes × points × axes, the mean over each node's points."""
        positions, points = self._sensors.positions, places.reshape(-1, places.shape[2])
        corners = np.repeat(self._sensors.nearest(points)[1][:, None], 3, axis=1)
        weights = np.full(corners.shape, 1 / 3)
        if self._triangles is not None:
            triangle = self._triangles.find_simplex(points, tol=1e-9)
            inside = triangle >= 0
            affine = self._triangles.transform[triangle[inside]]
            two = np.einsum("nij,nj->ni", affine[:, :2], points[inside] - affine[:, 2])
            corners[inside] = self._triangles.simplices[triangle[inside]]
            weights[inside] = np.column_stack([two, 1 - two.sum(axis=1)])
        elif positions.shape[1] == 1:
            order = np.argsort(positions[:, 0])
            rank = np.interp(points[:, 0], positions[order, 0], np.arange(len(order)))
            corners = order[np.column_stack([np.floor(rank), np.ceil(rank)]).astype(np.int64)]
            weights = np.column_stack([1 - rank % 1, rank % 1])
        rows = np.repeat(np.arange(len(places)), places.shape[1] * corners.shape[1])
        entries = weights.ravel() / places.shape[1], (rows, corners.ravel())
        return sparse.csr_array(entries, shape=(len(places), len(positions)))
