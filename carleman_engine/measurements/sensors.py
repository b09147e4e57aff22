"""Put sensors on the faces of the box."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carleman_engine.arrays import Array, Indices, Mask
from carleman_engine.errors import InputError, Notice
from carleman_engine.problem.document import Problem
from carleman_engine.problem.field import AXIS_NAMES

# Of a side. It forgives coordinates printed with five digits, and is far below any cell.
ON_FACE = 1e-4


INSIDE = -1
"""In place of a face."""


class Placement(NamedTuple):
    kept: Mask
    """Which of the given points have a normal."""
    sensors: Array
    """The kept points, each exactly on its face."""
    faces: Indices
    warnings: tuple[Notice, ...]


def default_sensor(problem: Problem) -> Array:
    """Of a 1D problem that names none: the one port that is driven, or else the high end."""
    is_at_low = list(problem.incident or ()) == ["x_low"]
    return np.array([[problem.domain[0][0 if is_at_low else 1]]])


def place_for(problem: Problem, points: ArrayLike, pointer: str) -> Placement:
    """Also refuse a sensor whose face lets it read nothing."""
    measured = problem.measured or "flux"
    placed = place_sensors(points, problem.domain, pointer, may_be_inside=measured != "flux")
    for point, face in zip(placed.sensors, placed.faces.tolist(), strict=True):
        if face != INSIDE and problem.faces[face] == ("free" if measured == "flux" else "fixed"):
            remedy = '"value"' if measured == "flux" else '"flux"'
            raise InputError.at(
                pointer,
                f"The sensor at {describe_point(point)} is on a {problem.faces[face]} face, where "
                f"the {measured} says nothing of the body. Check `sensors` and `boundaries`, or "
                f'give "measured": {remedy}.',
            )
    return placed


def place_sensors(
    points: ArrayLike,
    domain: Sequence[Sequence[float]],
    pointer: str,
    *,
    may_be_inside: bool = False,
) -> Placement:
    """Refuse points off the boundary, and skip those on a corner or an edge."""
    given, box = np.array(points, dtype=float), np.array(domain, dtype=float)
    if given.shape[1] != len(box):
        raise InputError.at(
            pointer,
            f"The sensors have {given.shape[1]} coordinates, but the domain is {len(box)}D. "
            "Give one coordinate for each axis.",
        )
    low, high = box.T
    tolerance = ON_FACE * (high - low) + 1e-7 * np.abs(box).max(axis=1)
    touches = (np.abs(given[:, :, np.newaxis] - box) <= tolerance[:, np.newaxis]).reshape(
        len(given), -1
    )
    inside = ((given >= low - tolerance) & (given <= high + tolerance)).all(axis=1)
    stray = np.flatnonzero(~(inside & (may_be_inside | touches.any(axis=1))))
    if stray.size:
        first = stray[0]
        others = f" So are {stray.size - 1} more." if stray.size > 1 else ""
        if may_be_inside:
            raise InputError.at(
                f"{pointer}/{first}",
                f"Sensor {first + 1}, at {describe_point(given[first])}, is outside the domain "
                f"{box.tolist()}.{others} Check the domain, and that both use the same unit.",
            )
        raise InputError.at(
            f"{pointer}/{first}",
            f"Sensor {first + 1}, at {describe_point(given[first])}, is "
            f"{'inside' if inside[first] else 'outside'} the domain {box.tolist()} and not on its "
            f"boundary.{others} One coordinate must equal an end of its axis. Check the domain, "
            "and that both use the same unit.",
        )
    kept = touches.sum(axis=1) <= 1
    if not kept.any():
        raise InputError.at(
            pointer,
            "Every sensor is on a corner or an edge, where the boundary has no normal. "
            "Give sensors inside a face.",
        )
    sensors, faces = given[kept], touches[kept].argmax(axis=1)
    on_face = touches[kept].any(axis=1)
    sensors[on_face, faces[on_face] // 2] = box.ravel()[faces[on_face]]
    faces[~on_face] = INSIDE
    if kept.all():
        return Placement(kept, sensors, faces, ())
    notice = Notice(
        "samples_skipped",
        f"Skipped {np.count_nonzero(~kept)} of {len(kept)} sensors, the first at "
        f"{describe_point(given[~kept][0])}: on a corner or an edge the boundary has no normal. "
        "Leave them out, or move them into a face.",
    )
    return Placement(kept, sensors, faces, (notice,))


def describe_face(domain: Sequence[Sequence[float]], face: int) -> str:
    axis, end = divmod(face, 2)
    return f"{AXIS_NAMES[axis]} = {domain[axis][end]:g}"


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{coordinate:g}" for coordinate in point) + ")"
