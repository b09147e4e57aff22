"""Errors that one wrong choice multiplies, though the result would still look fine."""

import pytest

from benchmarks.regression import cases


@pytest.mark.parametrize(("name", "allowed"), [("2d-tilt", 1.2e-4), ("2d-ramp", 1.5e-4)])
def test_the_kink_of_a_potential_that_reaches_the_boundary_is_not_blurred(name, allowed):
    case = cases.CASES[name]()
    assert case.error(case.solve()) < allowed


@pytest.mark.parametrize(("seed", "allowed"), [(9, 0.04), (24, 0.045), (30, 0.04)])
def test_jumps_are_not_taken_for_slow_noise(seed, allowed):
    case = cases.jumps(seed)
    result = case.solve()
    assert result.calibration == ()
    assert case.error(result) < allowed


@pytest.mark.parametrize(("seed", "allowed"), [(13, 0.031), (16, 0.085), (22, 0.02)])
def test_jumps_stay_sharp_where_the_risks_of_the_priors_are_close(seed, allowed):
    case = cases.jumps(seed)
    result = case.solve()
    assert result.details["regularisation"]["kind"] == "total_variation"
    assert case.error(result) < allowed


def test_priors_are_averaged_though_a_clean_record_then_fits_less_closely():
    case = cases.CASES["1d-crossing-line"]()
    result = case.solve()
    assert result.details["regularisation"]["kind"] == "matern_average"
    assert case.error(result) < 2e-5
