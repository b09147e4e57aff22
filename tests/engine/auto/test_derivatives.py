"""Every forward model that the optimisers see, against finite differences."""

import numpy as np
import pytest

from carleman_engine import Limits, Problem, simulate
from carleman_engine.physics.line.records import objective_of, stages
from carleman_engine.pipeline.choice import choose_job

PULSE = "exp(-((t-0.4)/0.1)^2)"
LINE, SQUARE = {"domain": [[0, 1]]}, {"domain": [[0, 1], [0, 1]]}
ECHO = LINE | {"boundaries": {"x_low": "port"}, "incident": {"x_low": PULSE}, "measured": "value"}
ON_GRIDS = {
    "string": LINE | {"initial_displacement": "2+sin(pi*x)"},
    "filtered": LINE | {"initial_displacement": "2+x*x", "sensor_response": {"lowpass": 9}},
    "speed": SQUARE | {"unknown": "wave_speed", "initial_displacement": "sin(pi*x)*sin(pi*y)"},
    "shot": SQUARE | {"pulses": [{"at": [0.3, 0.6], "signal": PULSE}]},
    "disc": SQUARE
    | {"inside": "(x-0.5)^2+(y-0.5)^2<0.25", "initial_displacement": "2+sin(pi*x)*sin(pi*y)"},
}
ON_LINES = {
    **{name: ECHO | {"unknown": name} for name in ("potential", "section", "wave_speed")},
    "hammer": LINE
    | {"initial_velocity": "sin(pi*x)^4", "measured": "velocity", "sensors": [[0.3]]},
    "two ports": LINE | {"unknown": "impedance", "boundaries": "port"},
    "one port": LINE
    | {"unknown": "section", "boundaries": {"x_low": "port"}, "measured": "input_impedance"},
}


def planned(keys):
    problem = Problem(**keys)
    how = {"duration": 1.5, "cells": 61 if problem.dimension == 2 else 400, "samples": 300}
    if problem.unknown in ("impedance", "section") and "incident" not in keys:
        how = {"frequencies": (0.1, 5), "samples": 80, "ports": 2 if not problem.measured else None}
    return choose_job(problem, simulate(problem, "1+0.2*x", **how), Limits()).plan


def difference(function, step):
    return (function(step) - function(-step)) / (2 * step)


def assert_close(found, expected, share):
    assert np.linalg.norm(found - expected) < share * np.linalg.norm(expected)


def check_terms(forward, data_of, model):
    """At values where every term is on, since a filter has a kink where it sets in."""
    values = {term: term.usual for term in forward.terms}
    for term, row in zip(forward.terms, forward.term_rows(model, values), strict=True):

        def moved(step, term=term):
            return data_of(model, values | {term: values[term] + step})

        assert_close(row, difference(moved, 1e-3 * term.usual), 0.05)


@pytest.mark.parametrize("name", ON_GRIDS)
def test_on_a_grid(name):
    plan, random = planned(ON_GRIDS[name]), np.random.default_rng(0)
    level = plan.levels[0]
    model, way = random.normal(size=(2, level.modes.count)) / (3 + level.modes.wavenumbers) ** 2
    forward = (
        plan.survey.objective(level, level.modes.on_grid(model, level.grid)).datasets[0].forward
    )
    expected = difference(lambda step: forward.approximate(model + step * way, {}), 1e-3)
    assert_close(way @ forward.jacobian(model, {}), expected, 1e-3)
    gradient = forward.approximate_with_adjoint(model, {})[1](expected)
    assert gradient @ way == pytest.approx(expected @ expected, rel=1e-3)
    check_terms(forward, forward.approximate, model)


@pytest.mark.parametrize("name", ON_LINES)
def test_on_a_line(name):
    plan = planned(ON_LINES[name])
    unknowns, whole = plan.unknowns(60), stages(plan.records)[-1]
    model, way = 0.2 * np.sin(5 * unknowns.nodes), np.random.default_rng(0).normal(size=61)
    for dataset in objective_of(plan.records, unknowns, whole, 0, lambda: None).datasets:

        def data_of(model, values, forward=dataset.forward):
            return forward.predict(model, values).values

        expected = difference(lambda step: data_of(model + step * way, {}), 1e-5)
        assert_close(way @ dataset.forward.jacobian(model, {}), expected, 5e-3)
        check_terms(dataset.forward, data_of, model)
