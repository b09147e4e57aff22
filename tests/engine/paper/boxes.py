"""Boxes with unequal sides, sensors off every grid, and data from a closed form."""

import itertools

import numpy as np

from carleman_engine import check
from carleman_engine.carleman.iteration import iterate
from carleman_engine.carleman.plan import plan_paper
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.reporter import Reporter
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


def check_driven(*arguments, **keys):
    return check(*driven(*arguments, **keys))


def iterate_alone(problem, measurement):
    """The nodes and the potential, without a result's own check, which would take longer."""
    experiment = Experiment.prepare(problem, measurement)
    outcome = iterate(experiment, plan_paper(experiment), Reporter(experiment.scaling))
    nodes = np.meshgrid(*experiment.scaling.user_axes(outcome.grid.axes), indexing="ij")
    return nodes, outcome.potential * experiment.scaling.potential


def driven_errors(*arguments, **keys):
    nodes, potential = iterate_alone(*driven(*arguments, **keys))
    return potential - closed_forms.potential(*nodes)


def inner_size(errors):
    """The root mean square over the middle half of each axis, clear of the boundary layer."""
    middle = tuple(slice(size // 4, -(size // 4)) for size in errors.shape)
    return np.sqrt(np.mean(errors[middle] ** 2))


def messages(report):
    return {notice.code: notice.message for notice in report.warnings}
