"""The band is wide where the record leaves a doubt that all nodes share, and only there."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from benchmarks.problems import judge
from carleman_engine import Measurement
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.profile_band import with_shared_error
from carleman_engine.inversion.reduced import DensePosterior, ReducedLikelihood
from carleman_engine.physics.grid import comparison
from tests.engine.auto.runs import codes, record, solve
from tests.engine.auto.test_echoes import FREQUENCIES, STEPS, reflection_of_steps, solve_sweep

NODES = 200


def band_variance(covariance):
    """With no data, so the errors have this covariance."""
    zeros = np.zeros(NODES)
    nothing = Likelihood(zeros, zeros, np.arange(NODES), np.diag(zeros), zeros)
    posterior = DensePosterior(ReducedLikelihood.of(nothing, zeros + 1), covariance)
    return with_shared_error(posterior.variance, posterior)


def test_errors_that_add_up_seldom_leave_much_of_a_profile_outside():
    counts = np.arange(1.0, NODES + 1)
    walks = np.abs(np.cumsum(np.random.default_rng(0).normal(size=(4000, NODES)), axis=1))
    plain, widened = (
        np.mean(np.mean(walks < 1.96 * variance**0.5, axis=1) < 0.6)
        for variance in (counts, band_variance(np.minimum.outer(counts, counts)))
    )
    assert widened < 0.01 < 0.03 < plain


def test_independent_errors_keep_their_band():
    assert band_variance(np.eye(NODES)) == pytest.approx(1, abs=0.01)


def width(result):
    return np.median(result.upper - result.lower)


@pytest.mark.slow
def test_a_resonance_high_in_a_sweep_leaves_the_levels_known():
    result = solve_sweep(reflection_of_steps() * (1 - 0.5 / (1 + ((FREQUENCIES - 9) / 0.5) ** 2)))
    assert codes(result) == {"model_error"}
    assert judge(result, STEPS)[0] > 0.9
    assert width(result) / 2 < 0.08 * 50


def test_a_displacement_that_passes_for_gain_and_offset_is_in_the_band():
    potential, shape = "1+sin(2*pi*x)", "2+sin(pi*x)+0.1*sin(pi*x)^2"
    result = solve(record(potential, duration=2.5, noise=0.02), initial_displacement=shape)
    inside, error = judge(result, potential)
    assert error > 0.3
    assert inside > 0.8
    assert any("error in initial_displacement" in each.message for each in result.warnings)


def test_a_true_gain_keeps_its_band_and_names_the_displacement():
    made = record("1+sin(2*pi*x)", duration=2.5, noise=0.02)
    result = solve(Measurement(made.t, 1.02 * made.flux, made.sensors))
    (notice,) = result.warnings
    assert "initial_displacement" in notice.message
    assert width(result) < 2 * width(solve(made))


def test_slow_noise_with_no_white_noise_beside_it_is_found():
    made = record("1+sin(2*pi*x)", duration=2.5)
    slow = gaussian_filter1d(
        np.random.default_rng(0).normal(size=made.flux.shape), 0.03 / made.t[1], 0
    )
    result = solve(Measurement(made.t, made.flux + 0.01 * slow / slow.std(), made.sensors))
    assert "slow_noise" in {row["name"] for row in result.calibration}
    assert codes(result) == {"model_error"}
    assert judge(result, "1+sin(2*pi*x)")[0] > 0.6


def test_the_doubt_about_a_fitted_speed_is_held_beyond_95_percent(monkeypatch):
    made = record("1+sin(2*pi*x)", duration=2.5, noise=0.02)
    held = width(solve(made, wave_speed=1.01))
    monkeypatch.setattr(comparison, "SHARED_WIDENING", 1.0)
    assert 1.02 < held / width(solve(made, wave_speed=1.01)) < 2.576 / 1.96
