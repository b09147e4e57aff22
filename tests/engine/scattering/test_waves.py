"""Waves in an open medium against the series for a disc and for a ball."""

import numpy as np
import pytest

from carleman_engine import InputError, simulate
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.open.green import point_fields
from carleman_engine.waves.open.skeleton import skeleton_of
from tests.engine.scattering.series import on_sphere, whole_field
from tests.engine.scattering.surveys import plane

DISC = "heaviside(0.36-x^2-y^2)"


def error_of(problem, truth, k, inner, frequency=1.0, strength=1.0, **how):
    """As a share of the scattered wave."""
    survey = simulate(problem, truth, frequencies=[frequency], **how)
    exact, direct = (
        whole_field(k, each, 0.6, survey.sources, survey.sensors) for each in (inner, k)
    )
    return np.linalg.norm(survey.value[0] / strength - exact) / np.linalg.norm(exact - direct)


def test_a_slow_disc_converges_to_its_series():
    k = 2 * np.pi
    coarse, fine = (error_of(plane(), f"1-0.4*{DISC}", k, k / 0.6, cells=n) for n in (41, 123))
    assert fine < min(0.004, coarse / 4)


def test_a_barrier_that_stops_the_wave_matches_its_series():
    k = 2 * np.pi
    assert error_of(plane(unknown="potential"), f"60*{DISC}", k, np.sqrt(k**2 - 60 + 0j)) < 0.003


def test_an_absorbing_disc_in_a_lossy_medium_matches_its_series_in_the_users_units():
    problem = plane(unknown=["wave_speed", "damping"], wave_speed=300, damping=200, potential=1e5)
    truth = {"wave_speed": f"300-60*{DISC}", "damping": f"200+900*{DISC}"}
    omega = 2 * np.pi * 250
    k, inner = (np.sqrt(omega**2 - 1j * omega * g - 1e5) / c for g, c in ((200, 300), (1100, 240)))
    assert error_of(problem, truth, k, inner, frequency=250, strength=300**-2) < 0.003


def test_a_ball_matches_its_series():
    problem = plane(domain=[[-0.7, 0.7]] * 3, sources=on_sphere(2, 3), sensors=on_sphere(3, 9))
    k, truth = 2 * np.pi, "1-0.3*heaviside(0.36-x^2-y^2-z^2)"
    assert error_of(problem, truth, k, k / 0.7) < 0.01


def test_a_few_antennas_give_the_waves_of_all_near_and_far():
    angles, grid = np.linspace(0, 6, 200), Grid((1.0, 0.5), (60, 30))
    antennas = 0.5 + np.geomspace(0.3, 9, 200)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    points, mixing = skeleton_of(20 - 0.5j, antennas, grid.sides)
    exact = point_fields(20 - 0.5j, antennas, grid)
    errors = np.linalg.norm(mixing @ point_fields(20 - 0.5j, points, grid) - exact, axis=1)
    assert len(points) < 100
    assert (errors < 1e-4 * np.linalg.norm(exact, axis=1)).all()


def test_several_unknowns_each_need_a_truth():
    with pytest.raises(InputError, match="a true field for each unknown"):
        simulate(plane(unknown=["wave_speed", "damping"]), "1")
