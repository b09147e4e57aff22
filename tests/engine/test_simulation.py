import numpy as np
import pytest
from scipy.special import j0, j1

from carleman_engine import InputError, Problem, simulate
from tests.engine import closed_forms

PAPER = Problem(domain=[[0, 1]], initial_displacement="2+sin(pi*x)")


@pytest.mark.parametrize(
    ("domain", "sensors", "cells"),
    [
        ([[0.5, 2]], [[0.5], [2]], 100),
        ([[0, 1.5], [-0.3, 0.7]], [[1.5, 0.11], [0.4, -0.3]], 30),
        ([[0, 1], [0, 0.8], [0, 1.2]], [[1, 0.33, 0.5], [0.2, 0, 0.9]], 18),
    ],
)
def test_the_flux_converges_to_a_closed_form_at_second_order(domain, sensors, cells):
    problem = closed_forms.driven_problem(domain, wave_speed=1.3, sensors=sensors)
    errors = []
    for count in (cells, 2 * cells):
        made = simulate(problem, closed_forms.potential, 1.0, cells=count, samples=50)
        errors.append(np.linalg.norm(made.flux - closed_forms.driven_flux(domain, sensors, made.t)))
    assert 1.7 < np.log2(errors[0] / errors[1]) < 2.4


def test_noise_is_the_papers_and_follows_the_seed():
    clean, first, again, other = (
        simulate(PAPER, "x", 1.3, noise=noise, seed=seed, cells=200, samples=20_000).flux
        for noise, seed in [(0, 0), (0.1, 1), (0.1, 1), (0.1, 2)]
    )
    assert np.std(first / clean) == pytest.approx(0.05, rel=0.03)
    assert np.array_equal(first, again)
    assert abs(np.corrcoef((first / clean).ravel(), (other / clean).ravel())[0, 1]) < 0.03


def test_the_scales_of_the_problem_are_undone():
    scaled = Problem(**PAPER.model_dump(exclude_unset=True), flux_scale=-2, time_scale=1e-3)
    plain, made = (simulate(problem, "x", 1.3, cells=100) for problem in (PAPER, scaled))
    assert made.t == pytest.approx(1000 * plain.t)
    assert made.flux == pytest.approx(-plain.flux / 2)


@pytest.mark.parametrize(
    ("arguments", "pointer"),
    [
        ({"duration": 0}, "/duration"),
        ({"duration": 1e9}, "/duration"),
        ({"noise": -1}, "/noise"),
        ({"seed": -1}, "/seed"),
        ({"cells": 1}, "/cells"),
        ({"cells": 10**9}, "/cells"),
        ({"samples": 1}, "/samples"),
        ({"potential": "t"}, "/potential"),
        ({"potential": -1e6, "cells": 500}, "/potential"),
    ],
)
def test_bad_arguments_are_named(arguments, pointer):
    with pytest.raises(InputError) as refusal:
        simulate(PAPER, **{"potential": "x", "duration": 1.3} | arguments)
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]


def test_a_drum_swings_in_its_bessel_mode_at_sensors_all_around():
    k = 2.404825557695773 / 0.5
    drum = Problem(
        domain=[[-0.5, 0.5]] * 2,
        inside="x^2 + y^2 < 0.25",
        initial_displacement=lambda x, y: j0(k * np.hypot(x, y)),
        unknown="wave_speed",
        potential=3,
        damping=0.4,
    )
    made = simulate(drum, 1.5, 1.0, cells=101)
    omega = np.sqrt((1.5 * k) ** 2 + 3 - 0.2**2)
    swing = np.exp(-0.2 * made.t) * (np.cos(omega * made.t) + 0.2 / omega * np.sin(omega * made.t))
    assert np.abs(made.flux + k * j1(k / 2) * swing[:, None]).max() < 0.02
    angles = np.sort(np.arctan2(*made.sensors.T))
    assert np.hypot(*made.sensors.T) == pytest.approx(0.5) and np.diff(angles).max() < 0.1


def test_free_faces_and_inner_sensors_serve_each_experiment():
    shared = {"domain": [[0, 2], [0, 1]], "boundaries": "free", "measured": "velocity"}
    mode = {"initial_displacement": "cos(pi*x)*cos(pi*y)", "sensors": [[0.9, 0.2]]}
    blow = {"pulses": [{"at": [0.7, 0.4], "signal": "exp(-(10t - 4)^2)"}]}
    swing, echo = simulate(Problem(**shared, experiments=[mode, blow]), 2, 1.0, cells=101)
    omega, size = np.sqrt(2 * np.pi**2 + 2), np.cos(0.9 * np.pi) * np.cos(0.2 * np.pi)
    assert swing.flux[:, 0] == pytest.approx(-size * omega * np.sin(omega * swing.t), abs=0.01)
    nearest = echo.sensors[np.abs(echo.flux).max(axis=0).argmax()]
    assert nearest == pytest.approx([0.7, 1], abs=0.15)
