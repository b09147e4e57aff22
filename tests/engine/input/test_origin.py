"""No result depends on where the origin is, in space or in time."""

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, reconstruct, simulate
from carleman_engine.records.matching import match
from tests.engine.input.records import FLUX, FLUXES, T, refusal

MAP = np.array([450_000.0, 5_400_000.0])
POINTS = np.array([[1.0, 0.3], [3.9, 3.7], [2.0, 4.0]])


def slab(origin, points=POINTS, side=4.0, **keys):
    keys = {"boundaries": "free", "measured": "value"} | keys
    return Problem(domain=np.c_[origin, origin + side], sensors=origin + points, **keys)


@pytest.mark.parametrize("origin", [0 * MAP, MAP, -MAP])
def test_a_sensor_near_a_face_stays_where_it_is(origin):
    record = match(slab(origin), Measurement(T, FLUXES))
    np.testing.assert_allclose(record.sensors - origin, POINTS, rtol=0, atol=1e-8)
    assert record.faces.tolist() == [-1, -1, 3]


def test_a_sensor_of_flux_off_its_face_is_refused_with_all_its_digits():
    problem = slab(MAP, POINTS[:1], boundaries="fixed", measured="flux")
    assert "(450001, 5400000.3)" in refusal(match, problem, Measurement(T, FLUX)).detail


@pytest.mark.parametrize("origin", [0 * MAP, MAP])
def test_a_small_body_keeps_the_face_that_bounds_it(origin):
    x, y = origin
    inside = f"(y > {y}) & ((x - {x})^2 + (y - {y})^2 < 0.0025)"
    body = slab(origin, np.array([[0.01, 0.01]]), 0.05, inside=inside).body
    assert body.contains(np.array([[0.5, 0.0], [0.9, 0.9]])).tolist() == [True, False]


@pytest.mark.parametrize("origin", [1e6, 2.0**23, 1e7, 1e9, 1.7e9, 2.0**31, -1e8])
def test_a_clock_far_from_zero_gives_the_same_even_times(origin):
    t, problem = 1e-5 * np.arange(400), {"domain": [0, 1e-3], "measured": "value", "sensors": 5e-4}
    record = match(Problem(**problem, time_zero=origin), Measurement(origin + t, np.sin(1e3 * t)))
    np.testing.assert_allclose(record.t, t, rtol=1e-4)
    np.testing.assert_allclose(np.diff(record.t), record.t[1], rtol=1e-9)


@pytest.mark.parametrize("step", [6e-7, 1e-5, 1e-3])
def test_a_clock_far_from_zero_keeps_the_samples_at_the_ends_of_a_window(step):
    t, keys = step * np.arange(400), {"time_zero": 1.7e9, "time_window": [0, 302 * step]}
    problem = Problem(domain=[0, 100 * step], measured="value", sensors=50 * step, **keys)
    assert len(match(problem, Measurement(1.7e9 + t, np.sin(t / t[9]))).t) == 303


def test_an_uneven_clock_far_from_zero_stays_uneven():
    t = T + 0.01 * np.sin(40 * T)
    problem = Problem(domain=[0, 1], measured="value", sensors=0.5, time_zero=1.7e9)
    np.testing.assert_allclose(match(problem, Measurement(1.7e9 + t, FLUX)).t, t, atol=2e-7)


def test_a_coarse_clock_far_from_zero_is_told_its_release():
    problem = Problem(domain=[0, 0.2], measured="value", sensors=0.1)
    detail = refusal(match, problem, Measurement(1.7e9 + 2e-6 + T, FLUX)).detail
    assert "time_zero, which is 1700000000.000002 " in detail


@pytest.mark.slow
def test_a_slab_on_a_map_gives_the_result_of_one_at_the_origin():
    along = np.linspace(0.4, 3.6, 5)
    points = np.vstack([np.c_[along, np.full(5, y)] for y in (0.3, 3.7)])

    def problem(origin, **keys):
        x, y = origin
        shape = f"2 + cos(pi*(x - {x})/4)*cos(pi*(y - {y})/4)"
        return slab(origin, points, initial_displacement=shape, settings={"cells": 16}, **keys)

    record = simulate(problem(0 * MAP), "0.2*exp(-(x - 2)^2 - (y - 2)^2)", 8, noise=0.001)
    here = reconstruct(problem(0 * MAP), Measurement(record.t, record.flux))
    there = reconstruct(problem(MAP, time_zero=1.7e9), Measurement(1.7e9 + record.t, record.flux))
    np.testing.assert_allclose(there.potential, here.potential, atol=1e-3 * here.potential.max())
