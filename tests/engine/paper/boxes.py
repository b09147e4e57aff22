"""Boxes with unequal sides, sensors off every grid, and data from a closed form."""

import itertools

import numpy as np

from carleman_engine import check, reconstruct
from carleman_engine.system.lattice import points_of
from tests.engine import closed_forms

DOMAINS = {1: [[0.5, 1.5]], 2: [[0, 1], [-0.3, 0.4]], 3: [[0, 0.8], [0, 1], [0.2, 0.9]]}
DURATIONS = {1: 1.4, 2: 1.7, 3: 2.0}
HIGH_FACES = {1: (1,), 2: (1, 3), 3: (1, 3, 5)}


def sensors_on(domain, faces, count=37):
    """Unevenly spaced. Face 2k is the low end of axis k, and 2k + 1 its high end."""
    fractions = (np.arange(count) + 0.5 + 0.3 * np.sin(np.arange(count))) / count
    points = []
    for face in faces:
        along = [low + (high - low) * fractions for low, high in domain]
        along[face // 2] = [domain[face // 2][face % 2]]
        points += itertools.product(*along)
    return points


def driven(dimension, faces=None, *, duration=None, sensors=None, **settings):
    domain = DOMAINS[dimension]
    sensors = sensors or sensors_on(
        domain, faces or HIGH_FACES[dimension], 13 if dimension == 3 else 37
    )
    problem = closed_forms.driven_problem(domain, potential_bound=4)
    return (
        problem.with_settings(**{"method": "paper"} | settings),
        closed_forms.driven_measurement(domain, sensors, duration or DURATIONS[dimension], 300),
    )


def solve_driven(*arguments, **keys):
    return reconstruct(*driven(*arguments, **keys))


def check_driven(*arguments, **keys):
    return check(*driven(*arguments, **keys))


def driven_error(result, where=...):
    wanted = closed_forms.potential(*np.moveaxis(points_of(result.axes), -1, 0))
    return np.linalg.norm((result.potential - wanted)[where]) / np.linalg.norm(wanted[where])


def messages(report):
    return {notice.code: notice.message for notice in report.warnings}
