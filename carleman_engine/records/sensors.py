"""Put sensors on the faces of the box, on the curved boundary, or in the body."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carleman_engine.errors import InputError, Notice
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.body import CURVED, INSIDE, ON_CURVE, Body
from carleman_engine.problem.boundaries import Kind
from carleman_engine.problem.document import Problem
from carleman_engine.problem.field import AXIS_NAMES
from carleman_engine.problem.wording import coordinate

# Of a side. It forgives coordinates printed with five digits, and is far below any cell.
ON_FACE = 1e-4
# Of the angle between a face and the curved boundary. Below it, they meet in a corner.
_TANGENT_COSINE = 0.99


class Placement(NamedTuple):
    kept: Mask
    """Which of the given points have a normal."""
    sensors: Array
    """The kept points, each exactly on its face or on the curved boundary."""
    faces: Indices
    warnings: tuple[Notice, ...]


def default_sensor(problem: Problem) -> Array:
    """Of a 1D problem that names none: the one port that is driven, or else the high end."""
    is_at_low = list(problem.incident or ()) == ["x_low"]
    return np.array([[problem.domain[0][0 if is_at_low else 1]]])


def kind_at(problem: Problem, face: int) -> Kind | None:
    """Of the boundary where a sensor is. None inside the body."""
    return None if face == INSIDE else "fixed" if face == CURVED else problem.faces[face]


def place_for(problem: Problem, points: ArrayLike, pointer: str) -> Placement:
    """Also refuse a sensor whose face lets it read nothing."""
    measured = problem.measured or "flux"
    placed = place_sensors(
        points, problem.domain, pointer, may_be_inside=measured != "flux", body=problem.body
    )
    for point, face in zip(placed.sensors, placed.faces.tolist(), strict=True):
        if (kind := kind_at(problem, face)) == ("free" if measured == "flux" else "fixed"):
            part = "boundary" if face == CURVED else "face"
            remedy = '"value"' if measured == "flux" else '"flux"'
            raise InputError.at(
                pointer,
                f"The sensor at {describe_point(point)} is on a {kind} {part}, where "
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
    body: Body | None = None,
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
    tolerance = ON_FACE * (high - low)
    touches = (np.abs(given[:, :, np.newaxis] - box) <= tolerance[:, np.newaxis]).reshape(
        len(given), -1
    )
    inside = ((given >= low - tolerance) & (given <= high + tolerance)).all(axis=1)
    is_cut = body is not None and not body.is_box
    stray = np.flatnonzero(~(inside & (is_cut | may_be_inside | touches.any(axis=1))))
    if stray.size:
        first = stray[0]
        others = f" So are {stray.size - 1} more." if stray.size > 1 else ""
        if may_be_inside or is_cut:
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
    kept, on_face = touches.sum(axis=1) <= 1, touches.any(axis=1)
    sensors, faces = given.copy(), np.where(on_face, touches.argmax(axis=1), INSIDE)
    sensors[on_face, faces[on_face] // 2] = box.ravel()[faces[on_face]]
    if body is not None and is_cut:
        length = float((high - low).max())
        moved, faces, is_smooth, is_placed = _on_body(body, (sensors - low) / length, faces)
        _refuse_strays(given, faces, is_placed, may_be_inside, pointer)
        sensors[faces == CURVED] = np.clip(low + length * moved, low, high)[faces == CURVED]
        kept &= is_smooth
    if not kept.any():
        raise InputError.at(
            pointer,
            "Every sensor is on a corner or an edge, where the boundary has no normal. "
            "Give sensors inside a face.",
        )
    sensors, faces = sensors[kept], faces[kept]
    if kept.all():
        return Placement(kept, sensors, faces, ())
    notice = Notice(
        "samples_skipped",
        f"Skipped {np.count_nonzero(~kept)} of {len(kept)} sensors, the first at "
        f"{describe_point(given[~kept][0])}: on a corner or an edge the boundary has no normal. "
        "Leave them out, or move them into a face.",
    )
    return Placement(kept, sensors, faces, (notice,))


def _on_body(body: Body, points: Array, faces: Indices) -> tuple[Array, Indices, Mask, Mask]:
    """The points and faces in a cut body, which are off its corners, and which are in it at all."""
    found = body.project(points)
    # A face that only touches the body, as a box does a disc, is no part of its boundary.
    patch = ON_CURVE * np.vstack([np.eye(len(body.sides)), -np.eye(len(body.sides))])
    normals = body.outward_normals(points, faces)
    along = patch * (normals == 0)[:, None]
    is_flat = (faces != INSIDE) & body.contains(points[:, None] + along).all(axis=1)
    is_curved = (found.distances <= ON_CURVE) & ~is_flat
    is_tangent = (faces == INSIDE) | (np.sum(normals * found.normals, axis=1) > _TANGENT_COSINE)
    is_smooth = ~is_curved | (found.normals.any(axis=1) & is_tangent)
    is_placed = is_curved | body.contains(points)
    return found.points, np.where(is_curved, CURVED, faces), is_smooth, is_placed


def _refuse_strays(
    given: Array, faces: Indices, is_in_body: Mask, may_be_inside: bool, pointer: str
) -> None:
    stray = np.flatnonzero(~is_in_body | ((faces == INSIDE) & (not may_be_inside)))
    if stray.size:
        first = stray[0]
        others = f" So are {stray.size - 1} more." if stray.size > 1 else ""
        place = "in the body, and not on its boundary" if is_in_body[first] else "outside the body"
        raise InputError.at(
            f"{pointer}/{first}",
            f"Sensor {first + 1}, at {describe_point(given[first])}, is {place}.{others} Check "
            "`inside`, and that both use the same unit. A sensor on the curved boundary needs "
            f"coordinates that are right to {ON_CURVE:.1%} of the domain.",
        )


def describe_face(domain: Sequence[Sequence[float]], face: int) -> str:
    if face < 0:
        return "the curved boundary" if face == CURVED else "the inside"
    axis, end = divmod(face, 2)
    return f"{AXIS_NAMES[axis]} = {coordinate(domain[axis][end])}"


def describe_point(point: Array) -> str:
    return "(" + ", ".join(map(coordinate, point)) + ")"
