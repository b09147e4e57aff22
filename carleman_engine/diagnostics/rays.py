"""When the waves from each point first meet a sensor, along rays that bend and reflect.

A ray of direction e follows ẋ = c e and ė = (∇c · e) e − ∇c.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from carleman_engine.carleman.coverage import Coverage
from carleman_engine.carleman.geometry import Geometry
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.body import directions
from carleman_engine.numerics.gaps import filled_with_nearest
from carleman_engine.numerics.grid import Grid, points_of

SEEN_SHARE = 0.9
"""Of the lines through a point, where sensors leave gaps in the boundary."""
HORIZON = 4.0
"""In crossings. A wave that has met no sensor by then counts as never meeting one."""
# By the number of axes. With twice as many, the times in a disc change by under 3%.
_TRACED_CELLS, _LINES = {1: 100, 2: 24, 3: 9}, {1: 1, 2: 20, 3: 40}
_SPEED_CELLS = {1: 1000, 2: 128, 3: 40}
# Of the longest side. A ray passes through a hole that is narrower.
_STEP = {1: 0.005, 2: 0.02, 3: 0.03}


@dataclass(frozen=True)
class Arrivals:
    """At the nodes of a coarse grid, the time by which SEEN_SHARE of their lines are seen."""

    grid: Grid
    times: Array
    """Twice HORIZON stands for never. Outside the body, they are those of the nearest node."""
    unseen_share: float
    """Of the body, where that never happens."""

    @staticmethod
    def trace(coverage: Coverage) -> "Arrivals":
        return _trace(coverage.geometry, coverage.is_watched.tobytes())

    @property
    def latest(self) -> float:
        """Of the points that are ever seen."""
        return float(self.times.max(initial=0, where=self.times <= HORIZON))

    def on(self, grid: Grid) -> Array:
        from scipy.ndimage import map_coordinates  # slow to import

        places = np.moveaxis(points_of(grid.axes) / self.grid.spacing, -1, 0)
        return np.asarray(map_coordinates(self.times, places, order=1, mode="nearest"))


@lru_cache(maxsize=2)
def _trace(geometry: Geometry, is_watched: bytes) -> Arrivals:
    """Kept, as the warnings and `resolved` both ask, and releases often share their sensors."""
    dimension = len(geometry.sides)
    grid = Grid.even(geometry.sides, _TRACED_CELLS[dimension])
    mask = geometry.body.mask(grid)
    lines = np.ones((1, 1)) if dimension == 1 else directions(dimension, _LINES[dimension])
    by_line = _first_arrivals(
        geometry, np.frombuffer(is_watched, bool), points_of(grid.axes)[mask], lines
    )
    times = np.zeros(grid.shape)
    times[mask] = np.quantile(by_line, SEEN_SHARE, axis=1, method="higher")
    return Arrivals(grid, filled_with_nearest(times, ~mask), float(np.mean(times[mask] > HORIZON)))


def _first_arrivals(geometry: Geometry, is_watched: Mask, points: Array, lines: Array) -> Array:
    """Points × lines. Each line has a ray each way, and the earlier one counts."""
    from scipy.spatial import KDTree  # slow to import

    dimension = len(geometry.sides)
    boundary, tree = geometry.boundary, KDTree(geometry.boundary.points)
    speeds = _Speeds(geometry)
    arrivals = np.full(len(points) * len(lines), 2 * HORIZON)
    x = np.tile(np.repeat(points, len(lines), axis=0), (2, 1))
    e = np.tile(lines, (len(points), 1))
    e, line, time = np.vstack([e, -e]), np.tile(np.arange(len(arrivals)), 2), np.zeros(len(x))
    while len(x):
        speed, turn = speeds.at(x + _STEP[dimension] / 2 * e)
        duration = _STEP[dimension] / speed
        turned = e + duration[:, None] * (np.sum(turn * e, axis=1)[:, None] * e - turn)
        turned /= np.linalg.norm(turned, axis=1, keepdims=True)
        x, e, time = x + _STEP[dimension] / 2 * (e + turned), turned, time + duration

        is_in_box = ((x >= 0) & (x <= geometry.sides)).all(axis=1)
        out = np.flatnonzero(~(is_in_box & geometry.body.contains(x)))
        hit = tree.query(x[out])[1]
        normal = boundary.normals[hit]
        beyond = np.maximum(np.sum((x[out] - boundary.points[hit]) * normal, axis=1), 0)
        cosine = np.maximum(np.sum(e[out] * normal, axis=1), 0)
        late = np.minimum(beyond / np.maximum(cosine, 1e-9) / speed[out], duration[out])
        is_heard = is_watched[hit]
        np.minimum.at(arrivals, line[out][is_heard], (time[out] - late)[is_heard])
        x[out] -= 2 * beyond[:, None] * normal
        e[out] -= 2 * cosine[:, None] * normal

        goes_on = time < np.minimum(arrivals[line], HORIZON)
        x, e, line, time = x[goes_on], e[goes_on], line[goes_on], time[goes_on]
    return arrivals.reshape(len(points), len(lines))


class _Speeds:
    """c and ∇c, from the nearest node of a fine grid."""

    def __init__(self, geometry: Geometry) -> None:
        self._grid = grid = Grid.even(geometry.sides, _SPEED_CELLS[len(geometry.sides)])
        speed = np.broadcast_to(geometry.speed_on(grid), grid.shape)
        slopes = [np.gradient(speed, h, axis=k) for k, h in enumerate(grid.spacing)]
        self._table = np.stack([speed, *slopes], axis=-1).reshape(grid.size, -1)

    def at(self, points: Array) -> tuple[Array, Array]:
        indices = np.rint(points / self._grid.spacing).astype(np.int64)
        found = self._table[np.ravel_multi_index(tuple(indices.T), self._grid.shape, mode="clip")]
        return found[:, 0], found[:, 1:]
