"""Whole runs on surveys, with no first guess and no setting."""

from dataclasses import replace

import numpy as np
import pytest

from carleman_engine import reconstruct, simulate
from tests.engine.scattering.series import on_sphere
from tests.engine.scattering.surveys import RADIUS, codes, of_disc, plane, poor_fit, radii, ring

BUMP = "exp(-12*((x-0.2)^2+y^2))"


def assert_uniform_body(result, permittivity, share, margin=0.1):
    """Away from its edge. The band is judged inside the body."""
    r, speed = radii(result), permittivity**-0.5
    exact, is_clear = np.where(r < RADIUS, permittivity, 1), np.abs(r - RADIUS) > margin
    error = np.linalg.norm((result.wave_speed**-2 - exact)[is_clear])
    assert error < share * np.linalg.norm((exact - 1)[is_clear])
    assert ((result.lower <= speed) & (speed <= result.upper))[r < RADIUS].mean() > 0.85
    assert "poor_fit" not in codes(result)
    assert result.resolved.all()


def test_a_disc_keeps_its_edge_with_gaps_and_sources_of_any_strength():
    survey, random = of_disc(plane(), 2.5), np.random.default_rng(1)
    strengths = np.array([3j, -2e3, 1e-4])
    value = survey.value * strengths[:, None, None] * (1 + 0.1 * random.normal(size=(8, 1)))
    value[:, random.uniform(size=(8, 32)) < 0.2] = np.nan
    result = reconstruct(plane(), replace(survey, value=value))
    assert_uniform_body(result, 2.5, 0.03)
    assert result.details["regularisation"]["kind"] == "edges"
    fitted = [complex(*row["strength"]) for row in result.details["frequencies"]]
    assert fitted == pytest.approx(strengths, rel=0.1)


def test_antennas_that_are_no_points_are_calibrated_from_the_background():
    problem = plane()
    survey, empty = of_disc(problem, 1.8), of_disc(problem, 1, noise=0).value
    sources, sensors = (np.array(p) @ [1, 1j] for p in (problem.sources, problem.sensors))
    beam = np.exp(-((np.angle((sources[:, None] - sensors) / sources[:, None]) / 0.8) ** 2))
    gains = (2 + np.arange(8)[:, None]) * np.exp(1j * np.arange(8)[:, None])
    value, background = gains * (survey.value - empty + beam * empty), gains * beam * empty
    assert_uniform_body(
        reconstruct(problem, replace(survey, value=value, background=background)), 1.8, 0.04
    )


def test_a_smooth_speed_and_damping_are_told_apart():
    problem = plane(unknown=["wave_speed", "damping"])
    truth = {"wave_speed": f"1-0.2*{BUMP}", "damping": "2*exp(-9*((x+0.3)^2+y^2))"}
    survey = simulate(problem, truth, frequencies=(0.5, 1.3), samples=3, noise=0.003, cells=45)
    result = reconstruct(problem, survey)
    x, y = np.ix_(*result.axes)
    slowing, damping = (
        0.2 * np.exp(-12 * ((x - 0.2) ** 2 + y**2)),
        2 * np.exp(-9 * ((x + 0.3) ** 2 + y**2)),
    )
    assert np.linalg.norm(1 - result.wave_speed - slowing) < 0.05 * np.linalg.norm(slowing)
    assert np.linalg.norm(result.damping - damping) < 0.08 * np.linalg.norm(damping)
    band = result.bands["damping"]
    assert ((band["lower"] <= damping) & (damping <= band["upper"]))[damping > 0.2].mean() > 0.8
    assert result.details["priors"]["damping"]["kind"] == "matern"
    assert not result.warnings


def test_a_frequency_with_more_noise_gets_less_weight():
    problem = plane(unknown="potential")
    survey = simulate(
        problem, f"15*{BUMP}", frequencies=(0.6, 1.2), samples=3, noise=0.002, cells=45
    )
    survey.value[0] *= 1 + 0.05 * np.random.default_rng(0).normal(size=(8, 32))
    result = reconstruct(problem, survey)
    x, y = np.ix_(*result.axes)
    exact = 15 * np.exp(-12 * ((x - 0.2) ** 2 + y**2))
    assert np.linalg.norm(result.potential - exact) < 0.03 * np.linalg.norm(exact)
    assert not result.warnings


def test_nothing_is_found_in_an_empty_medium():
    result = reconstruct(plane(), of_disc(plane(), 1))
    assert result.wave_speed == pytest.approx(1, abs=0.005)
    assert ((result.lower <= 1) & (result.upper >= 1)).mean() > 0.9
    assert not result.warnings


def test_one_pair_resolves_nothing():
    problem = plane(sources=[[3, 0]], sensors=[[-3, 0.5]])
    result = reconstruct(problem, of_disc(problem, 1.5))
    assert not result.resolved.any()
    assert "weak_signal" in codes(result)


@pytest.mark.slow
def test_antennas_on_one_side_leave_the_far_side_unresolved_and_the_band_wide():
    sources, sensors = (
        {"line": {"from": [-1.5, y], "to": [1.5, y], "count": n}} for y, n in ((1.6, 8), (1.4, 24))
    )
    problem = plane(sources=sources, sensors=sensors)
    result = reconstruct(problem, of_disc(problem, 1.3, [1, 1.5, 2]))
    assert result.resolved[:, -8:].mean() > 0.9
    assert result.resolved[:, :16].mean() < 0.5
    assert ((result.lower <= 1.3**-0.5) & (result.upper >= 1.3**-0.5))[
        radii(result) < RADIUS
    ].mean() > 0.9
    assert "weak_signal" in codes(result)


@pytest.mark.slow
def test_a_disc_that_delays_every_frequency_by_a_period_is_found_from_its_outline():
    problem = plane(sources=ring(3, 12))
    result = reconstruct(problem, of_disc(problem, 4, [0.9, 1.1, 1.3]))
    assert result.details["start"] == "outline"
    assert_uniform_body(result, 4, 0.06)


@pytest.mark.slow
def test_a_strong_scatterer_with_few_values_is_not_vouched_for():
    problem = plane(sources=ring(3, 12))
    assert "wrong object may fit" in poor_fit(reconstruct(problem, of_disc(problem, 3, [2.0])))


@pytest.mark.slow
def test_a_ball_is_found_from_its_series():
    problem = plane(domain=[[-0.8, 0.8]] * 3, sources=on_sphere(3, 10), sensors=on_sphere(3.5, 40))
    assert_uniform_body(
        reconstruct(problem, of_disc(problem, 1.8, [0.4, 0.8], 0.001)), 1.8, 0.1, 0.15
    )
