"""The choice of the weight's centre x0 and of β from the sensors and the length of the record.

The theory asks for x0 outside the box, sensors on every face turned away from it, and
βT > sup |x − x0|.
"""

import numpy as np

from carleman_engine.carleman.coverage import Coverage
from carleman_engine.carleman.system.weight import farthest_distance
from carleman_engine.experiments.experiment import Experiment

BETA = 0.99
"""The paper's. The theory needs β < 1, and the nearer it is to 1, the shorter the record."""
OFFSETS = (0.3, 0.25, 0.2, 0.15, 0.1)
"""Distances of x0 from the box along an axis: the paper's, then nearer ones for short records."""

Point = tuple[float, ...]


def given_centre(experiment: Experiment) -> Point | None:
    """The setting x0. One number serves for every axis."""
    x0 = experiment.settings.x0
    if x0 is None:
        return None
    return tuple(x0) if isinstance(x0, list) else (x0,) * experiment.model.dimension


def choose_centre(coverage: Coverage, duration: float) -> Point:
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
    """x0, and its mirror image if the box is solved in two halves."""
    axis = split_axis(coverage, x0)
    if axis is None:
        return (x0,)
    return x0, (*x0[:axis], coverage.sides[axis] - x0[axis], *x0[axis + 1 :])


def reach(coverage: Coverage, x0: Point) -> float:
    """The length that βT must exceed: sup |x − x0|, with each half for itself if there are two."""
    axis = split_axis(coverage, x0)
    if axis is None:
        return farthest_distance(x0, coverage.sides)
    sides, side = list(coverage.sides), coverage.sides[axis]
    sides[axis] /= 2
    nearer = (*x0[:axis], min(x0[axis], side - x0[axis]), *x0[axis + 1 :])
    return farthest_distance(nearer, tuple(sides))


def lit_faces(sides: tuple[float, ...], x0: Point) -> list[int]:
    """The faces where (x − x0) · n > 0, which the theory needs observed."""
    return [
        2 * axis + end
        for axis, side in enumerate(sides)
        for end, is_lit in enumerate((x0[axis] > 0, x0[axis] < side))
        if is_lit
    ]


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
