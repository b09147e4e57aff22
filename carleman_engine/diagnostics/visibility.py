"""Where the record determines the potential, in a box with a constant speed.

A detail of Q sends a wave both ways along some line. The record holds that detail if one of the two
reaches a sensor in time, reflections included. A point is seen if that holds for its lines.
"""

import functools

import numpy as np

from carleman_engine.carleman.coverage import Coverage
from carleman_engine.diagnostics.rays import SEEN_SHARE
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.body import directions
from carleman_engine.numerics.grid import Grid, points_of

_MOST_REFLECTIONS = 8
_TRACED_CELLS = {2: 32, 3: 10}
_LINES = {2: 48, 3: 96}


def seen(coverage: Coverage, duration: float, grid: Grid) -> Mask:
    if not coverage.open_axes():
        return _slowest_arrival(coverage, grid) <= duration * (1 + 1e-9)
    from scipy.ndimage import zoom  # slow to import

    traced = Grid.even(grid.sides, _TRACED_CELLS[grid.dimension])
    share = _share_of_lines_seen(coverage, duration, traced)
    near: Mask = (
        zoom(share, np.divide(grid.shape, traced.shape), order=1, mode="nearest") >= SEEN_SHARE
    )
    return near


def _slowest_arrival(coverage: Coverage, grid: Grid) -> Array:
    """With d_k the distance to an observed face of axis k, the worst line takes (Σ d_k²)^½."""
    squares = []
    for axis, x in enumerate(grid.axes):
        low, high = coverage.watched_ends(axis)
        squares.append(np.minimum(x if low else np.inf, x[-1] - x if high else np.inf) ** 2)
    return np.asarray(np.sqrt(functools.reduce(np.add.outer, squares)))


def _share_of_lines_seen(coverage: Coverage, duration: float, grid: Grid) -> Array:
    points = points_of(grid.axes).reshape(grid.size, 1, -1)
    lines = directions(grid.dimension, _LINES[grid.dimension])
    is_seen = np.zeros((grid.size, len(lines)), dtype=bool)
    for face, sensors in coverage.faces.items():
        axis, end = divmod(face, 2)
        side = grid.sides[axis]
        # Unfolded, a reflected ray is straight, and the face repeats every two sides.
        for image in sorted(range(-_MOST_REFLECTIONS, _MOST_REFLECTIONS + 1), key=abs):
            time = ((end + 2 * image) * side - points[..., axis]) / lines[:, axis]
            point, line = np.nonzero(~is_seen & (np.abs(time) <= duration))
            hits = points[point, 0] + time[point, line, None] * lines[line]
            is_seen[point, line] = sensors.covers(_fold(hits, np.array(grid.sides)))
    return np.asarray(is_seen.mean(axis=1).reshape(grid.shape))


def _fold(points: Array, sides: Array) -> Array:
    return np.asarray(sides - np.abs(np.mod(points, 2 * sides) - sides))
