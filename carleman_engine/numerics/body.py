"""The part of a box where a test holds. Its boundary and normals are found by bisection."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.grid import Grid, points_of

INSIDE, CURVED = -1, -2
"""In place of a face's number: in the body, and on its curved boundary."""

ON_CURVE = 1e-3
"""Of the longest side. It forgives coordinates printed with three digits."""
# A face belongs to the body if the test holds this far inside it, so `y > 0` leaves y = 0 in.
_NUDGE = 1e-9
# They leave 1e-12 of a cell, or of the bracket around a sensor.
_BISECTIONS = 40
# Radians between neighbouring chords of length ON_CURVE, beyond which the boundary has a corner.
_CORNER = 0.2
OUTLINE_CELLS = {1: 4, 2: 96, 3: 32}
"""On the longest side of the grid that outlines a body."""


class Projection(NamedTuple):
    points: Array
    normals: Array
    """Outward. Zero where the boundary has a corner, or is out of reach."""
    distances: Array
    """Infinite where the boundary is not within a few times ON_CURVE."""


class Crossings(NamedTuple):
    """Where grid lines leave the body: from a node of it, along an axis, up or down."""

    nodes: Indices
    """Crossings × axes."""
    axes: Indices
    signs: Indices
    fractions: Array
    """Of a cell."""
    points: Array


@dataclass(frozen=True)
class Body:
    """In a box with its low corner at the origin and a longest side of 1."""

    sides: tuple[float, ...]
    test: Callable[[Array], Mask] | None = None
    """For points × axes, also beyond the box. None is the whole box."""
    rounding: float = 0.0
    """The test cannot tell points apart that are closer, as its own origin is far away."""

    @property
    def is_box(self) -> bool:
        return self.test is None

    def contains(self, points: Array) -> Mask:
        """For points of the box, with the coordinates along a last axis."""
        nudge = max(_NUDGE, self.rounding)
        return self._holds(np.clip(points, nudge, np.array(self.sides) - nudge))

    def mask(self, grid: Grid) -> Mask:
        if self.is_box:
            return np.ones(grid.shape, dtype=bool)
        first, *others = grid.axes
        slabs = np.array_split(first, 1 + grid.size // 2**20)
        return np.concatenate([self.contains(points_of((slab, *others))) for slab in slabs])

    def crossings(self, grid: Grid, mask: Mask) -> Crossings:
        """From the nodes of `mask` to their neighbours that are not in it."""
        parts = []
        for axis in range(grid.dimension):
            rise = np.diff(mask.astype(np.int8), axis=axis)
            nodes = np.argwhere(rise)
            signs = -rise[tuple(nodes.T)].astype(np.int64)
            nodes[:, axis] += signs < 0
            parts.append((nodes, np.full(len(nodes), axis), signs))
        nodes, axes, signs = map(np.concatenate, zip(*parts, strict=True))
        arms = np.diag(grid.spacing)[axes] * signs[:, None]
        starts = nodes * np.array(grid.spacing)
        fractions = _bisect(self.contains, starts, arms)
        return Crossings(nodes, axes, signs, fractions, starts + fractions[:, None] * arms)

    @cached_property
    def outline(self) -> Projection:
        """Points spread over the curved boundary, without its corners."""
        grid = Grid.even(self.sides, OUTLINE_CELLS[len(self.sides)])
        found = self.project(self.crossings(grid, self.mask(grid)).points)
        return Projection(*(values[found.normals.any(axis=1)] for values in found))

    def project(self, points: Array) -> Projection:
        """The nearest points of the curved boundary, for points that are next to it."""
        reach = 4 * ON_CURVE
        rays = directions(len(self.sides), 32 if len(self.sides) == 2 else 64)
        rays = np.concatenate([rays, -rays])
        normals = _unit(-1.0 * self._holds(points[:, None] + reach * rays) @ rays)
        is_smooth = np.asarray(normals.any(axis=1))
        for _ in range(2):
            tangents = np.linalg.svd(normals[:, None, :])[2][:, 1:]
            ahead, behind = (
                self._height(points[:, None] + side * tangents, normals[:, None], reach)
                for side in (ON_CURVE, -ON_CURVE)
            )
            bend = ahead + behind - 2 * self._height(points, normals, reach)[:, None]
            is_smooth &= (np.abs(bend) <= _CORNER * ON_CURVE).all(axis=1)
            slopes = np.nan_to_num(ahead - behind) / (2 * ON_CURVE)
            normals = _unit(normals - np.einsum("pt,pta->pa", slopes, tangents))
        height = self._height(points, normals, reach)
        return Projection(
            points + np.nan_to_num(height)[:, None] * normals,
            normals * is_smooth[:, None],
            np.where(np.isnan(height), np.inf, np.abs(height)),
        )

    def outward_normals(self, points: Array, faces: Indices) -> Array:
        """Faces are numbered 2 · axis (low) and 2 · axis + 1 (high). Zero for points INSIDE."""
        signs = (2.0 * (faces % 2) - 1) * (faces >= 0)
        normals: Array = np.eye(len(self.sides))[np.maximum(faces, 0) // 2] * signs[:, None]
        if (is_curved := faces == CURVED).any():
            normals[is_curved] = _curved_normals(self, points[is_curved].astype(float).tobytes())
        return normals

    def _holds(self, points: Array) -> Mask:
        if self.test is None:
            return np.ones(points.shape[:-1], dtype=bool)
        return self.test(points.reshape(-1, len(self.sides))).reshape(points.shape[:-1])

    def _height(self, points: Array, normals: Array, reach: float) -> Array:
        """Of the boundary above each point, along its normal. NaN if it is beyond reach."""
        starts, arms = points - reach * normals, 2 * reach * normals
        is_between = self._holds(starts) & ~self._holds(starts + arms)
        return np.where(is_between, reach * (2 * _bisect(self._holds, starts, arms) - 1), np.nan)


@lru_cache(maxsize=8)
def _curved_normals(body: Body, points: bytes) -> Array:
    """Every solver of a job asks for those of the same sensors, and each takes 400 tests."""
    return body.project(np.frombuffer(points).reshape(-1, len(body.sides))).normals


def directions(dimension: int, count: int) -> Array:
    """Spread evenly over a half circle or a half sphere, and none parallel to a face."""
    fractions = (np.arange(count) + 0.5) / count
    if dimension == 2:
        return np.column_stack([np.cos(np.pi * fractions), np.sin(np.pi * fractions)])
    golden_turns = np.pi * (3 - np.sqrt(5)) * fractions * count
    radius = np.sqrt(1 - fractions**2)
    return np.column_stack(
        [radius * np.cos(golden_turns), radius * np.sin(golden_turns), fractions]
    )


def _bisect(holds: Callable[[Array], Mask], starts: Array, arms: Array) -> Array:
    """The share of each arm after which the test, true at its start, turns false."""
    fractions, step = np.full(starts.shape[:-1], 0.5), 0.5
    for _ in range(_BISECTIONS):
        step /= 2
        fractions += np.where(holds(starts + fractions[..., None] * arms), step, -step)
    return fractions


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 1e-9, vectors / np.maximum(lengths, 1e-9), 0.0)
