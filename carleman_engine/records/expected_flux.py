"""What the problem says about the flux at t = 0: it is the outward normal derivative of w0."""

from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.derivatives import outward_derivative
from carleman_engine.problem.document import Problem
from carleman_engine.problem.field import Field
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.records.record import Record
from carleman_engine.records.timing import crossing_time

# As fractions of a side.
_FINE_STEP = 1e-5
_COARSEST_CELL = 1 / 16


class Expected(NamedTuple):
    """For each sensor. An honest record, free of noise, starts between `low` and `high`."""

    value: Array
    low: Array
    high: Array


def expected_flux(problem: Problem, record: Record, fields: dict[str, Field]) -> Expected:
    displacement, speed = fields["initial_displacement"], fields["wave_speed"].at(record.sensors)
    low, high = np.array(problem.domain).T
    outward = problem.body.outward_normals((record.sensors - low) / max(high - low), record.faces)
    axis, count = np.abs(outward).argmax(axis=1), len(record.faces)
    side = np.diff(problem.domain).ravel()[axis]
    coarse = np.full(count, _COARSEST_CELL)
    if isinstance(displacement, SampledField):
        coarse = np.maximum(
            coarse, 1 / np.maximum(np.array(displacement.values.shape[1:]) - 1, 1)[axis]
        )
    travelled = np.clip(speed * record.t[0] / side, 2 * _FINE_STEP, 0.5)
    fine = np.full(count, _FINE_STEP)
    depths = side * np.array(
        [0 * fine, fine, 0.49 * coarse, 0.99 * coarse, travelled, travelled + fine]
    )
    points = record.sensors - depths[:, :, np.newaxis] * outward
    w = displacement.at(points.reshape(-1, problem.dimension)).reshape(depths.shape)

    shortest = float(np.diff(problem.domain).min())
    value = outward_derivative(displacement.at, record.sensors, outward, shortest)
    rounding = 1e-14 * np.abs(w).max() / depths[1]
    value[np.abs(value) <= rounding] = 0
    # A one-sided difference on a coarse grid, and the slope that a late first sample sees.
    others = [
        (w[0] - w[2]) / depths[2],
        (w[0] - w[3]) / depths[3],
        (w[4] - w[5]) / depths[1],
    ]
    low, high = np.min([value, *others], axis=0), np.max([value, *others], axis=0)
    # Where the boundary and the string start at different speeds, the flux jumps at once.
    jump = _velocity_mismatch(problem, record, fields) / speed
    # Until a late first sample, the potential moves the flux by up to |Q w0| t / c.
    drift = (problem.potential_bound or 0) * np.abs(w[0]) * record.t[0] / speed + rounding
    return Expected(value, low + np.minimum(jump, 0) - drift, high + np.maximum(jump, 0) + drift)


def _velocity_mismatch(problem: Problem, record: Record, fields: dict[str, Field]) -> Array:
    """g_t − w1 at the sensors."""
    mismatch = -fields["initial_velocity"].at(record.sensors)
    if "boundary_value" in fields:
        step = _FINE_STEP * min(crossing_time(problem), record.t[-1])
        before, after = fields["boundary_value"].at(record.sensors, [0, step])
        mismatch += (after - before) / step
    return mismatch
