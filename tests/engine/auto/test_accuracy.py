import itertools

import numpy as np
import pytest

from benchmarks.problems import unit_problem
from carleman_engine import reconstruct
from tests.engine import closed_forms
from tests.engine.auto.runs import codes, error, record, solve


def high_faces(domain, count):
    axes = [np.linspace(low, high, count + 2)[1:-1] for low, high in domain]
    return [
        list(point)
        for normal, (_, high) in enumerate(domain)
        for point in itertools.product(*([high] if k == normal else a for k, a in enumerate(axes)))
    ]


@pytest.mark.parametrize(
    ("domain", "sensors", "duration", "allowed"),
    [
        ([[0.5, 2]], [[0.5]], 1.6, 1e-4),
        ([[0.5, 2]], [[0.5], [2]], 0.8, 1e-4),
        pytest.param([[0, 1.2], [-0.3, 0.5]], 27, 1.7, 5e-3, marks=pytest.mark.slow),
    ],
)
def test_a_driven_wave_in_closed_form(domain, sensors, duration, allowed):
    sensors = high_faces(domain, sensors) if isinstance(sensors, int) else sensors
    result = reconstruct(
        closed_forms.driven_problem(domain, wave_speed=1.3),
        closed_forms.driven_measurement(domain, sensors, duration),
    )
    exact = closed_forms.potential(*np.meshgrid(*result.axes, indexing="ij"))
    assert np.linalg.norm(result.potential - exact) < allowed * np.linalg.norm(exact)
    assert result.warnings == ()


def test_a_standing_wave_in_si_units():
    problem, measurement, potential = closed_forms.standing_wave(
        length=0.04, speed=1500.0, omega=9e4, waves=4, samples=900, size=1e-6
    )
    result = reconstruct(problem, measurement)
    exact = potential(*result.axes)
    assert np.linalg.norm(result.potential - exact) < 1e-4 * np.linalg.norm(exact)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("dimension", "potential", "noise", "allowed"),
    [
        (1, "sin(2*pi*x)", 0, 1e-4),
        (1, "-x", 0, 1e-4),
        (1, "sin(pi*x)", 0.01, 0.015),
        (1, "sin(pi*x)", 0.1, 0.08),
        (1, "250*sin(pi*x)^2", 0, 2e-3),
        (1, "60*cos(3*pi*x)", 0, 5e-3),
        (2, "1+x*y-2*y", 0, 2e-3),
        pytest.param(2, "sin(2*pi*x)*sin(pi*y)", 0.05, 0.05, marks=pytest.mark.slow),
        pytest.param(2, "80*sin(pi*x)*sin(pi*y)", 0, 0.01, marks=pytest.mark.slow),
        pytest.param(3, "1+x*sin(pi*y)-z", 0, 0.02, marks=pytest.mark.slow),
    ],
)
def test_potentials_are_found_with_no_setting_and_no_bound(dimension, potential, noise, allowed):
    result = solve(record(potential, dimension, noise=noise))
    assert error(result, potential) < allowed
    assert codes(result) == set()
    assert result.details["potential_bound"] > np.abs(result.potential).max()


@pytest.mark.parametrize("noise", [0.001, 0.02])
def test_a_jump_stays_sharp(noise):
    result = solve(record("2*heaviside(x-0.43)", noise=noise), settings={"cells": 200})
    (x,) = result.axes
    away = np.abs(x - 0.43) > 0.03
    assert result.details["regularisation"]["kind"] == "total_variation"
    assert result.potential[away] == pytest.approx(2.0 * (x[away] > 0.43), abs=0.06)


def test_the_finish_improves_on_the_start():
    events, potential = [], "1+x*y-2*y"
    result = reconstruct(unit_problem(2, potential_bound=2), record(potential, 2), events.append)
    start = [e.iterate for e in events if e.iterate and e.iterate.phase == "carleman"]
    assert result.details["finish_kept"]
    assert error(result, potential) < 0.1 * min(error(iterate, potential) for iterate in start)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("amplitude", "bound"), [(600, None), (1000, None), (1000, 1250), (2000, None)]
)
def test_a_potential_that_hides_its_far_side_from_the_carleman_iteration(amplitude, bound):
    potential = f"{amplitude}*sin(pi*x)*sin(pi*y)"
    result = solve(record(potential, 2), potential_bound=bound)
    assert error(result, potential) < 0.01
    assert "poor_fit" not in codes(result)
