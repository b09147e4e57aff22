"""Runs of the default method on data from `simulate`, whose grid and scheme it does not share."""

from functools import cache

import numpy as np

from benchmarks import problems
from carleman_engine import reconstruct, simulate

# Coarser than simulate's own defaults, to save time, and prime like them.
DATA_CELLS = {1: 1999, 2: 307, 3: 79}


@cache
def record(potential, dimension=1, *, duration=None, noise=0.0, seed=0):
    duration = duration or problems.DURATIONS[dimension]
    problem = problems.unit_problem(dimension)
    return simulate(
        problem, potential, duration, noise=noise, seed=seed, cells=DATA_CELLS[dimension]
    )


def solve(measurement, **keys):
    return reconstruct(problems.unit_problem(measurement.sensors.shape[1], **keys), measurement)


def error(result, potential):
    return problems.relative_error(result.potential, result.axes, potential)


def is_inside(result, potential):
    truth = problems.true_values(potential, result.axes)
    return (result.lower <= truth) & (truth <= result.upper)


def resolved_error(result, potential):
    """The largest error where the result claims to know the potential."""
    truth = problems.true_values(potential, result.axes)
    return np.abs(result.potential - truth)[result.resolved].max()


def codes(result):
    return {notice.code for notice in result.warnings}
