"""Which parts of the boundary the sensors watch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from carleman_engine.carleman.geometry import Geometry
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.body import CURVED, INSIDE, Body
from carleman_engine.numerics.grid import points_of
from carleman_engine.records.record import Record

COVERED_SHARE = 0.9
"""A face counts as observed from this share of its area on."""
# How far a sensor speaks for its face, on a longest side of 1, however dense or sparse they are.
_LEAST_REACH, _MOST_REACH = 0.05, 0.15
_PROBES_PER_AXIS = 32


@dataclass(frozen=True)
class FaceSensors:
    """The sensors of one face. Positions on a flat one leave out the axis across it."""

    face: int
    body: Body
    columns: Indices
    """Their columns in the record."""
    positions: Array

    def along(self, points: Array) -> Array:
        return points if self.face == CURVED else np.delete(points, self.face // 2, axis=-1)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(self.positions)

    def nearest(self, positions: Array, rank: int = 1) -> tuple[Array, Indices]:
        """The distance and the number of each position's nearest sensor, or of a later one."""
        if self.positions.shape[1] > 1:
            distances, numbers = self._tree.query(positions, k=[rank])
            return distances[:, 0], numbers[:, 0]
        order = np.argsort(self.positions[:, 0])
        line = np.pad(self.positions[order, 0], rank, constant_values=np.inf)
        around = np.searchsorted(line[rank:-rank], positions) + np.arange(2 * rank)
        gaps = np.abs(line[around] - positions)
        chosen = np.arange(len(gaps)), np.argsort(gaps, axis=1)[:, rank - 1]
        return gaps[chosen], order[around[chosen] - rank]

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring sensors."""
        neighbour = min(2 * len(self.body.sides) - 2, len(self.positions) - 1)
        if neighbour == 0:
            return np.inf
        return float(np.median(self.nearest(self.positions, neighbour + 1)[0]))

    def covers(self, points: Array) -> Mask:
        """Whether a sensor is near each of these points of the face."""
        if len(self.body.sides) == 1:
            return np.ones(len(points), dtype=bool)
        reach = np.clip(2 * self.spacing, _LEAST_REACH, _MOST_REACH)
        return np.asarray(self.nearest(self.along(points))[0] < reach)

    @cached_property
    def share(self) -> float:
        """The covered share of a whole face of the box."""
        centres = (np.arange(_PROBES_PER_AXIS) + 0.5) / _PROBES_PER_AXIS
        axes = [side * centres for side in self.body.sides]
        axes[self.face // 2] = np.zeros(1)
        return float(self.covers(points_of(tuple(axes)).reshape(-1, len(axes))).mean())


class Coverage:
    """The methods that speak of faces and axes are for a whole box."""

    def __init__(self, record: Record, geometry: Geometry) -> None:
        self.geometry, self.sides = geometry, geometry.sides
        self.faces: dict[int, FaceSensors] = {}
        for face in np.unique(record.faces[record.faces != INSIDE]).tolist():
            columns = np.flatnonzero(record.faces == face)
            positions = record.sensors[columns]
            if face != CURVED:
                positions = np.delete(positions, face // 2, axis=1)
            self.faces[face] = FaceSensors(face, geometry.body, columns, positions)

    @cached_property
    def is_watched(self) -> Mask:
        """For each point of `geometry.boundary`."""
        points, _, faces = self.geometry.boundary
        is_watched = np.zeros(len(points), dtype=bool)
        for face, sensors in self.faces.items():
            is_watched[faces == face] = sensors.covers(points[faces == face])
        return is_watched

    def share(self, face: int) -> float:
        return self.faces[face].share if face in self.faces else 0.0

    def watched_ends(self, axis: int) -> tuple[bool, bool]:
        """Whether to rely on the low face of an axis, and on the high one."""
        low, high = self.share(2 * axis), self.share(2 * axis + 1)
        least = COVERED_SHARE * max(low, high)
        return low > 0 and low >= least, high > 0 and high >= least

    def open_axes(self) -> list[int]:
        """The axes with neither face observed. Waves along them can pass unseen."""
        return [
            axis
            for axis in range(len(self.sides))
            if max(self.share(2 * axis), self.share(2 * axis + 1)) < COVERED_SHARE
        ]

    def depths(self) -> Array:
        """For each axis, the farthest that a point lies from the faces relied on."""
        both = [sum(self.watched_ends(axis)) != 1 for axis in range(len(self.sides))]
        return np.where(both, np.divide(self.sides, 2), self.sides)
