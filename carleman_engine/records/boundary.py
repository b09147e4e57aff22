"""Check that the boundary value is finite, and agrees with the initial displacement at t = 0."""

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import points_of
from carleman_engine.problem.document import Problem
from carleman_engine.problem.field import Field
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.records.sensors import describe_point

# Of the largest |w0|. It forgives rounded constants, such as 3.14 for π.
_TOLERANCE = 0.01
# Enough to find how far the boundary moves.
_MOST_MOVING_POINTS, _MOST_VALUES = 500, 10**6
# Uneven fractions of a side, so that no sine has a zero at all of them.
_FRACTIONS = np.concatenate([[0.0], np.sort(np.arange(1, 16) * 0.6180339887 % 1), [1.0]])


def check_boundary(problem: Problem, displacement: Field, boundary: Field, t: Array) -> None:
    """`t` has the times of the record."""
    spread = [low + (high - low) * _FRACTIONS for low, high in problem.domain]
    size = np.abs(displacement.on_grid(spread)).max()
    points = _held_points(problem, displacement, boundary)
    if not len(points):
        return
    initial, held = displacement.at(points), boundary.at(points)
    difference = np.abs(held - initial)
    # This also refuses a motion that is not finite.
    some = points[:: 1 + len(points) // _MOST_MOVING_POINTS]
    motion = np.abs(boundary.at(some, t[:: -1 - len(t) * len(some) // _MOST_VALUES])).max()
    # A body at rest has no size of its own, so the boundary's motion gives it.
    if difference.max() > _TOLERANCE * (size or motion):
        index = difference.argmax()
        raise InputError.at(
            "/problem/boundary_value",
            f"At t = 0 and {describe_point(points[index])}, boundary_value is {held[index]:g} but "
            f"initial_displacement is {initial[index]:g}. They must agree on the boundary. "
            "Correct one, or remove boundary_value to hold the boundary still.",
        )


def _held_points(problem: Problem, *fields: Field) -> Array:
    """Spread over the body's share of the fixed faces, and over its curved boundary."""
    axes = [_nodes(problem, axis, *fields) for axis in range(problem.dimension)]
    parts = [np.empty((0, problem.dimension))]
    for axis, end in (divmod(k, 2) for k, kind in enumerate(problem.faces) if kind == "fixed"):
        face = (*axes[:axis], np.array([problem.domain[axis][end]]), *axes[axis + 1 :])
        parts.append(points_of(face).reshape(-1, problem.dimension))
    points, body = np.vstack(parts), problem.body
    if body.is_box:
        return points
    low, high = np.array(problem.domain).T
    length = max(high - low)
    curved = np.clip(low + length * body.outline.points, low, high)
    return np.vstack([points[body.contains((points - low) / length)], curved])


def _nodes(problem: Problem, axis: int, *fields: Field) -> Array:
    """The nodes of the coarsest samples, since only there do they carry no error of their own."""
    sampled = [field.nodes[axis + 1] for field in fields if isinstance(field, SampledField)]
    low, high = problem.domain[axis]
    default = low + (high - low) * _FRACTIONS
    return min((nodes for nodes in sampled if len(nodes) > 1), key=len, default=default)
