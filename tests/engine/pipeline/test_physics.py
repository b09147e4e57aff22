"""What every physics must pass. A new one adds its problems here."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pytest

from carleman_engine import Limits, Measurement, Problem, simulate
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.inversion.estimate import Start
from carleman_engine.methods.choice import PHYSICS, make_plan
from carleman_engine.physics.sections.hypothesis import load, place
from carleman_engine.physics.sections.physics import SectionsLevel
from carleman_engine.pipeline.fitter import Fitter

PULSE = "exp(-((t-0.4)/0.1)^2)"
LINE, SQUARE = {"domain": [[0, 1]]}, {"domain": [[0, 1], [0, 1]]}
ECHO = LINE | {"boundaries": {"x_low": "port"}, "incident": {"x_low": PULSE}, "measured": "value"}
OPEN = {"boundaries": "absorbing", "measured": "value"}
RINGS = {
    "sources": {"ring": {"radius": 2, "count": 3}},
    "sensors": {"ring": {"radius": 3, "count": 7}},
}
PROBLEMS = {
    "GridPhysics": {
        "string": LINE | {"initial_displacement": "2+sin(pi*x)"},
        "filtered": LINE | {"initial_displacement": "2+x*x", "sensor_response": {"lowpass": 9}},
        "speed": SQUARE | {"unknown": "wave_speed", "initial_displacement": "sin(pi*x)*sin(pi*y)"},
        "shot": SQUARE | {"pulses": [{"at": [0.3, 0.6], "signal": PULSE}]},
        "disc": SQUARE
        | {"inside": "(x-0.5)^2+(y-0.5)^2<0.25", "initial_displacement": "2+sin(pi*x)*sin(pi*y)"},
    },
    "LinePhysics": {
        **{name: ECHO | {"unknown": name} for name in ("potential", "section", "wave_speed")},
        "hammer": LINE
        | {"initial_velocity": "sin(pi*x)^4", "measured": "velocity", "sensors": [[0.3]]},
        "two ports": LINE | {"unknown": "impedance", "boundaries": "port"},
        "one port": LINE
        | {"unknown": "section", "boundaries": {"x_low": "port"}, "measured": "input_impedance"},
    },
    "SectionsPhysics": {
        "pulse": ECHO | {"unknown": "impedance"},
        "blow": LINE
        | {"unknown": "section", "boundaries": "free", "measured": "velocity", "sensors": [0]}
        | {"pulses": [{"at": 0, "signal": PULSE}]},
        "two ports": LINE | {"unknown": "impedance", "boundaries": "port"},
    },
    "ScatteringPhysics": {
        "plane": SQUARE | OPEN | RINGS,
        "lossy": SQUARE | OPEN | RINGS | {"unknown": ["wave_speed", "damping"], "damping": 0.5},
        "space": OPEN
        | {"domain": [[0, 1], [0, 1], [0, 0.5]], "unknown": "wave_speed"}
        | {"sources": [[2, 0, 1], [0.5, 0.5, 0.2]], "sensors": [[0, 3, 0], [-1, 0, 0], [1, 1, 2]]},
    },
}
CASES = [
    pytest.param(listed, keys, id=f"{listed.rpartition(':')[2]}-{name}")
    for listed in PHYSICS
    for name, keys in PROBLEMS[listed.rpartition(":")[2]].items()
]


def planned(keys):
    problem = Problem(**keys)
    how = {"duration": 1.5, "cells": 61 if problem.dimension == 2 else 400, "samples": 300}
    if problem.unknown in ("impedance", "section") and not {"incident", "pulses"} & set(keys):
        how = {"frequencies": (0.1, 5), "samples": 80, "ports": 2 if not problem.measured else None}
    truth = dict.fromkeys(problem.unknowns, "1+0.2*x") if len(problem.unknowns) > 1 else "1+0.2*x"
    if problem.sources:
        how = {"frequencies": (0.5, 1.5), "samples": 2, "cells": 9}
    return make_plan(problem, simulate(problem, truth, **how), Limits())


def difference(function, step):
    return (function(step) - function(-step)) / (2 * step)


def assert_close(found, expected, share):
    assert np.linalg.norm(found - expected) < share * np.linalg.norm(expected)


def smooth_model(unknowns, random):
    def field(grid):
        x = sum(np.ix_(*grid.axes))
        return sum(0.1 * random.normal() * np.sin(k * x + random.normal()) / k for k in (2, 5, 11))

    return unknowns.model_for([field(member.grid) for member in unknowns.members])


def somewhere(physics, random):
    """A level, a model on it, and a way to move that."""
    level = physics.levels[0]
    if not isinstance(level, SectionsLevel):
        return level, *(smooth_model(physics.unknowns(level), random) for _ in range(2))
    line = level.line if level.line.has_end else level.line.ending(place(0.9), load(0.4))
    for change in [("ramp", 0.1, 0.2, 0.5), ("piece", 0.3, 0.02, 0.1), ("step", 0.5, -0.3, 0)]:
        line = line.adding(*change, 1e-3)
    values, means, deviations, *_ = line.table.T
    model = (values - means) / np.where(deviations > 0, deviations, np.inf)
    return replace(level, line=line), model + 0.01, 0.01 * random.normal(size=len(model))


@pytest.mark.parametrize(("listed", "keys"), CASES)
def test_the_jacobian_the_adjoint_and_the_terms_agree_with_differences(listed, keys):
    physics, random = planned(keys), np.random.default_rng(0)
    physics = physics if isinstance(physics, resolve_name(listed)) else physics.successor
    assert isinstance(physics, resolve_name(listed))
    fitter = Fitter(physics, Reporter(Scaling.of(physics.problem)))
    level, model, way = somewhere(physics, random)
    objective = fitter.objective(physics.adapted(fitter, level, Start(model, None)))

    change = difference(lambda step: objective.approximate(model + step * way, {}), 1e-3)
    jacobian = np.hstack(objective.each("jacobian", model, {}))
    assert_close(way @ jacobian, change, 1e-3)

    pulls = np.array([change, random.normal(size=change.size)])
    objective.approximate(model, {}, keeps_waves=True)
    gradients = objective.pullback(model, {}, pulls)
    assert gradients[0] @ way == pytest.approx(change @ change, rel=1e-3)
    assert_close(gradients[1], jacobian @ pulls[1], 1e-3)

    for forward in (each for each in objective.forwards if each.terms):
        # Every term is on, since a filter has a kink where it sets in.
        values = {term: term.usual for term in forward.terms}
        for term, row in zip(forward.terms, forward.term_rows(model, values), strict=True):

            def moved(step, term=term, forward=forward, values=values):
                return forward.approximate(model, values | {term: values[term] + step})

            assert_close(row, difference(moved, 1e-3 * term.usual), 0.05)


@pytest.mark.parametrize("keys", [ECHO, PROBLEMS["GridPhysics"]["string"]], ids=["echo", "release"])
def test_a_long_record_counts_in_the_memory_and_makes_a_job_heavy(keys):
    """An echo was measured to take about 370 bytes for each sample."""
    problem, t = Problem(**keys), np.linspace(0, 2, 600_000)
    made = simulate(problem, "x", 2.0, samples=1000, cells=200)
    dense = Measurement(t, np.interp(t, made.t, made.flux[:, 0])[:, np.newaxis])
    short, long = (make_plan(problem, each, Limits()).check() for each in (made, dense))
    assert long.memory_bytes - short.memory_bytes > 370 * len(t)
    assert (short.heavy, long.heavy) == (False, True)
