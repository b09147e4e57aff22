"""The choice of the weight's centre x0 from the sensors and the length of the record.

The theory asks for x0 outside the body, sensors on all of the boundary that is turned away from it,
and βT > sup |x − x0|.
"""

import numpy as np

from carleman_engine.carleman.coverage import Coverage
from carleman_engine.carleman.geometry import Point
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.body import directions
from carleman_engine.numerics.grid import Grid, points_of

BETA = 0.99
"""The paper's. The theory needs β < 1, and the nearer it is to 1, the shorter the record."""
OFFSETS = (0.3, 0.25, 0.2, 0.15, 0.1)
"""Distances of x0 from the body: the paper's, then nearer ones for short records."""
UNWATCHED_SHARE = 0.02
"""Of the boundary that x0 lights. So little may go without sensors, as their reach is a guess."""
# By the number of axes: the directions tried for x0 (and their opposites), and the cells of the
# grid on which holes are searched.
_DIRECTIONS, _HOLE_CELLS = {2: 36, 3: 100}, {2: 32, 3: 16}
# Nearer to the body, the cut-off of the data is too abrupt for any grid.
_LEAST_GAP = 0.02
# Added to the cosine at which x0 lights the boundary, to find the centre with the most to spare.
_SPARE_COSINE = 0.5


def given_centre(experiment: Experiment) -> Point | None:
    """The setting x0. One number serves for every axis."""
    x0 = experiment.settings.x0
    if x0 is None:
        return None
    return tuple(x0) if isinstance(x0, list) else (x0,) * experiment.model.dimension


def choose_centre(coverage: Coverage, duration: float) -> Point:
    if not coverage.geometry.body.is_box:
        return _search_centre(coverage, duration)
    for offset in OFFSETS:
        x0 = _centre_at(coverage, offset)
        if reach(coverage, x0) <= duration * (1 + 1e-6):
            break
    return x0


def split_axis(coverage: Coverage, x0: Point) -> int | None:
    """The axis along which to solve the two halves apart, each from its own face, if any."""
    outside = [k for k, side in enumerate(coverage.sides) if not 0 <= x0[k] <= side]
    return outside[0] if len(outside) == 1 and all(coverage.watched_ends(outside[0])) else None


def centres(coverage: Coverage, x0: Point) -> tuple[Point, ...]:
    """x0, and its mirror image if the body is solved in two halves."""
    geometry = coverage.geometry
    if geometry.body.is_box:
        axis = split_axis(coverage, x0)
        if axis is None:
            return (x0,)
        return x0, (*x0[:axis], coverage.sides[axis] - x0[axis], *x0[axis + 1 :])
    image = tuple((geometry.probes.min(axis=0) + geometry.probes.max(axis=0) - x0).tolist())
    is_apart = np.linalg.norm(np.subtract(image, x0)) > geometry.nearest(x0)
    is_clear = geometry.nearest(image) > geometry.nearest(x0) / 2
    is_watched = unwatched_share(coverage, np.array([image]))[0] <= UNWATCHED_SHARE
    return (x0, image) if is_apart and is_clear and is_watched else (x0,)


def reach(coverage: Coverage, x0: Point) -> float:
    """The length that βT must exceed: sup |x − x0|, with each half for itself if there are two."""
    return coverage.geometry.farthest(*centres(coverage, x0))


def unwatched_share(coverage: Coverage, candidates: Array, spare: float = 0.0) -> Array:
    """For each x0, the share of ∫ max((x − x0) · n / |x − x0|, 0) that has no sensors."""
    points, normals, _ = coverage.geometry.boundary
    along = np.sum(points * normals, axis=1) - candidates @ normals.T
    lit = np.maximum(along / np.maximum(_distances(candidates, points), _LEAST_GAP) + spare, 0)
    return np.asarray(lit @ ~coverage.is_watched / lit.sum(axis=1))


def lit_faces(sides: tuple[float, ...], x0: Point) -> list[int]:
    """The faces where (x − x0) · n > 0, which the theory needs observed."""
    return [
        2 * axis + end
        for axis, side in enumerate(sides)
        for end, is_lit in enumerate((x0[axis] > 0, x0[axis] < side))
        if is_lit
    ]


def _distances(points: Array, others: Array) -> Array:
    from scipy.spatial.distance import cdist  # slow to import

    return np.asarray(cdist(points, others))


def _centre_at(coverage: Coverage, offset: float) -> Point:
    sides = coverage.sides
    ends = [coverage.watched_ends(axis) for axis in range(len(sides))]
    x0 = [
        side / 2 if low == high else side + offset if low else -offset
        for side, (low, high) in zip(sides, ends, strict=True)
    ]
    if all(low == high for low, high in ends):
        watched_sides = [side * low for side, (low, _) in zip(sides, ends, strict=True)]
        x0[int(np.argmax(watched_sides))] = -offset
    return tuple(x0)


def _search_centre(coverage: Coverage, duration: float) -> Point:
    """Of the centres that the sensors serve best, the farthest from the body that is in reach."""
    candidates, gaps = _candidates(coverage)
    missed = unwatched_share(coverage, candidates)
    is_served = missed <= missed.min() + UNWATCHED_SHARE / 4
    candidates, gaps = candidates[is_served], gaps[is_served]
    spreads = _distances(candidates, coverage.geometry.boundary.points).max(axis=1)
    costs = unwatched_share(coverage, candidates, _SPARE_COSINE) + 1e-3 * spreads
    tried = []
    for gap in np.unique(gaps)[::-1][: len(OFFSETS)]:
        best = candidates[np.argmin(np.where(gaps == gap, costs, np.inf))]
        tried.append(tuple(best.round(3).tolist()))
        if reach(coverage, tried[-1]) <= duration:
            return tried[-1]
    return min(tried, key=lambda x0: reach(coverage, x0))


def _candidates(coverage: Coverage) -> tuple[Array, Array]:
    """Points around the body and in its holes, and how far each is from it."""
    geometry, dimension = coverage.geometry, len(coverage.sides)
    points = geometry.boundary.points
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    rays = np.vstack([np.eye(dimension), directions(dimension, _DIRECTIONS[dimension])])
    rays = np.vstack([-rays, rays])
    extents = ((points - middle) @ rays.T).max(axis=0)
    around = [middle + (extents + offset)[:, None] * rays for offset in OFFSETS]
    grid = Grid(coverage.sides, (_HOLE_CELLS[dimension],) * dimension)
    holes = points_of(grid.axes)[~geometry.body.mask(grid)]
    depths = _distances(holes, points).min(axis=1)
    is_clear = depths >= _LEAST_GAP
    return np.vstack([*around, holes[is_clear]]), np.append(
        np.repeat(OFFSETS, len(rays)), depths[is_clear].round(2).clip(max=OFFSETS[0])
    )
