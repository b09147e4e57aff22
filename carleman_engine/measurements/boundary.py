"""Check that the boundary value agrees with the initial displacement at t = 0."""

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import InputError
from carleman_engine.measurements.sensors import describe_point
from carleman_engine.problem.document import Problem
from carleman_engine.problem.field import Field
from carleman_engine.problem.sampled_field import SampledField

# Of the largest |w0|. It forgives rounded constants, such as 3.14 for π.
_TOLERANCE = 0.01
# Uneven fractions of a side, so that no sine has a zero at all of them.
_FRACTIONS = np.concatenate([[0.0], np.sort(np.arange(1, 16) * 0.6180339887 % 1), [1.0]])


def check_boundary(problem: Problem, displacement: Field, boundary: Field, t: Array) -> None:
    """`t` has the times of the record."""
    axes = [_nodes(problem, axis, displacement, boundary) for axis in range(problem.dimension)]
    spread = [low + (high - low) * _FRACTIONS for low, high in problem.domain]
    size = np.abs(displacement.on_grid(spread)).max()
    for axis, ends in enumerate(problem.domain):
        faces = [*axes[:axis], np.array(ends), *axes[axis + 1 :]]
        initial, held = displacement.on_grid(faces), boundary.on_grid(faces)
        is_fixed = [kind == "fixed" for kind in problem.faces[2 * axis : 2 * axis + 2]]
        difference = np.moveaxis(np.moveaxis(np.abs(held - initial), axis, -1) * is_fixed, -1, axis)
        # A body at rest has no size of its own, so the boundary's motion gives it.
        if difference.max() > _TOLERANCE * (size or np.abs(boundary.on_grid(faces, t)).max()):
            index = np.unravel_index(difference.argmax(), difference.shape)
            point = np.array([nodes[i] for nodes, i in zip(faces, index, strict=True)])
            raise InputError.at(
                "/problem/boundary_value",
                f"At t = 0 and {describe_point(point)}, boundary_value is {held[index]:g} but "
                f"initial_displacement is {initial[index]:g}. They must agree on the boundary. "
                "Correct one, or remove boundary_value to hold the boundary still.",
            )


def _nodes(problem: Problem, axis: int, *fields: Field) -> Array:
    """The nodes of the coarsest samples, since only there do they carry no error of their own."""
    sampled = [field.nodes[axis + 1] for field in fields if isinstance(field, SampledField)]
    low, high = problem.domain[axis]
    default = low + (high - low) * _FRACTIONS
    return min((nodes for nodes in sampled if len(nodes) > 1), key=len, default=default)
