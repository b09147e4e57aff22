"""A result that is wrong must say so."""

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, reconstruct
from tests.engine.auto.runs import codes, error, record, solve

POTENTIAL = "sin(2*pi*x)"


@pytest.mark.parametrize(
    ("speed", "calibration"),
    [*((speed, "auto") for speed in (0.7, 0.9, 1.1, 1.12)), (1.05, "none")],
)
def test_a_wrong_wave_speed(speed, calibration):
    made = record(POTENTIAL, noise=0.01)
    result = solve(made, wave_speed=speed, potential_bound=3, calibration=calibration)
    assert "poor_fit" in codes(result)


@pytest.mark.parametrize("change", ["0.2*sin(pi*x)^2", "0.1*sin(2*pi*x)^2"])
def test_a_wrong_displacement_with_the_right_slope_at_the_sensor(change):
    problem = Problem(
        domain=[[0, 1]], initial_displacement=f"2+sin(pi*x)+{change}", potential_bound=3
    )
    assert "poor_fit" in codes(reconstruct(problem, record(POTENTIAL)))


@pytest.mark.parametrize("duration", [1.3, 2.5])
def test_a_wrong_displacement_does_not_pass_for_a_mixture_of_faults(duration):
    made = record("1+sin(2*pi*x)", duration=duration, noise=0.02)
    problem = Problem(domain=[[0, 1]], initial_displacement="2+sin(pi*x)+0.5*sin(2*pi*x)^3")
    assert "poor_fit" in codes(reconstruct(problem, made))


@pytest.mark.slow
def test_a_potential_too_strong_to_recover():
    potential = "20000*sin(pi*x)^2"
    result = solve(record(potential))
    assert error(result, potential) > 0.1
    assert "poor_fit" in codes(result)


def test_a_bound_that_is_too_low():
    result = solve(record("2*sin(2*pi*x)"), potential_bound=1)
    assert np.abs(result.potential).max() == 1
    assert codes(result) >= {"bound_reached", "poor_fit"}


def test_a_grid_that_is_too_coarse():
    assert "grid_too_coarse" in codes(solve(record("sin(30*x)"), settings={"cells": 20}))


@pytest.mark.parametrize(
    ("potential", "expected"), [("1+x*y-2*y", {"boundary_layer"}), ("sin(2*pi*x)*sin(pi*y)", set())]
)
def test_the_papers_method_warns_of_its_boundary_layer(potential, expected):
    result = solve(
        record(potential, 2), potential_bound=3, settings={"method": "paper", "cells": 24}
    )
    assert codes(result) - {"poor_fit"} == expected
    assert (error(result, potential) > 0.05) == bool(expected)


def test_lone_spikes_do_not_pull_the_result():
    made = record(POTENTIAL, noise=0.002)
    flux = made.flux.copy()
    flux[[200, 900, 1500]] += 30
    spiked = solve(Measurement(made.t, flux, made.sensors))
    assert error(spiked, POTENTIAL) < 1.5 * error(solve(made), POTENTIAL)
