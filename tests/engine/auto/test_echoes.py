"""Lines that start at rest. The records are closed forms, or come from another scheme."""

import numpy as np
import pytest

from benchmarks.problems import judge, true_values
from carleman_engine import (
    FrequencyResponse,
    InputError,
    Measurement,
    Problem,
    reconstruct,
    simulate,
)
from tests.engine.auto.runs import codes

PULSE = "exp(-((t-0.2)/0.05)^2)"
STEPS = "50+25*heaviside(x-0.303)-40*heaviside(x-0.617)"
FREQUENCIES = np.linspace(0.02, 12, 600)


def echo(unknown, far_end="fixed", **keys):
    ends = {"x_low": "port", "x_high": far_end}
    keys = {"incident": {"x_low": PULSE}, "measured": "value", "boundaries": ends} | keys
    return Problem(domain=[[0, 1]], unknown=unknown, **keys)


def noisy(values, deviation):
    real, imaginary = np.random.default_rng(0).normal(0, deviation, (2, *values.shape))
    return values + real + (1j * imaginary if np.iscomplexobj(values) else 0)


def reflection_of_steps(loss=0.0):
    """Of STEPS before a short, by the input impedance of each section. The loss grows as √f."""
    s = 2j * np.pi * FREQUENCIES
    load = np.zeros_like(s)
    for impedance, length in ((35, 0.383), (75, 0.314), (50, 0.303)):
        phase = np.tanh((s + loss * np.sqrt(s)) * length)
        load = impedance * (load + impedance * phase) / (impedance + load * phase)
    return (load - 50) / (load + 50)


def solve_sweep(reflection):
    problem = Problem(domain=[[0, 1]], unknown="impedance", impedance=50, measured="reflection")
    return reconstruct(problem, FrequencyResponse(FREQUENCIES, noisy(reflection, 2e-3)))


@pytest.mark.slow
def test_steps_stay_sharp_and_in_place():
    result = solve_sweep(reflection_of_steps())
    assert result.details["regularisation"]["steps"] == pytest.approx([0.303, 0.617], abs=1e-3)
    assert np.interp([0.29, 0.315, 0.9], *result.axes, result.impedance) == pytest.approx(
        [50, 75, 35], rel=5e-3
    )
    assert codes(result) == set()


@pytest.mark.slow
def test_a_smooth_spot_between_steps_is_not_a_staircase():
    truth, problem = f"{STEPS}-4*exp(-((x-0.8)/0.03)^2)", echo("impedance", impedance=50)
    result = reconstruct(problem, simulate(problem, truth, 2.5, noise_floor=2e-3, seed=0))
    assert result.details["regularisation"]["steps"] == pytest.approx([0.303, 0.617], abs=2e-3)
    (x,), exact = result.axes, true_values(truth, result.axes)
    is_held = (result.lower <= exact) & (exact <= result.upper)
    assert is_held[np.abs(x - 0.8) < 0.06].mean() > 0.8


@pytest.mark.slow
def test_a_loss_that_grows_with_frequency_is_fitted():
    result = solve_sweep(reflection_of_steps(loss=0.03))
    assert np.interp([0.15, 0.45, 0.8], *result.axes, result.impedance) == pytest.approx(
        [50, 75, 35], rel=0.02
    )
    assert "skin_loss" in {row["name"] for row in result.calibration}


@pytest.mark.slow
def test_what_no_line_explains_is_counted_in_the_band():
    ripple = 1 + 0.03 * np.cos(2 * np.pi * 3.3 * FREQUENCIES)
    result = solve_sweep(ripple * reflection_of_steps())
    assert codes(result) == {"model_error"}
    assert judge(result, STEPS)[0] > 0.9


def test_an_exponential_horn():
    """With A = exp(2mx) and no pressure at the mouth, W = exp(−mx) sinh(k(1 − x)), k² = s² + m²."""
    s, flare = 2j * np.pi * FREQUENCIES, 0.8
    k = np.sqrt(s**2 + flare**2)
    impedance = s / (flare + k / np.tanh(k))
    problem = Problem(domain=[[0, 1]], unknown="section", measured="reflection")
    sweep = FrequencyResponse(FREQUENCIES, noisy((impedance - 1) / (impedance + 1), 1e-3))
    inside, error = judge(reconstruct(problem, sweep), f"exp({2 * flare}*x)")
    assert error < 5e-3
    assert inside > 0.8


@pytest.mark.parametrize(
    ("unknown", "truth", "allowed"),
    [
        ("potential", "40*exp(-((x-0.5)/0.12)^2)", 0.05),
        pytest.param("wave_speed", "1+0.3*sin(pi*x)^2", 0.01, marks=pytest.mark.slow),
        pytest.param("section", "1+4*exp(-((x-0.4)/0.1)^2)", 0.02, marks=pytest.mark.slow),
    ],
)
def test_a_pulse_heard_where_it_entered(unknown, truth, allowed):
    problem = echo(unknown)
    result = reconstruct(problem, simulate(problem, truth, 2.8, noise_floor=1e-3))
    inside, error = judge(result, truth)
    assert error < allowed
    assert inside > 0.8
    assert result.resolved.mean() > 0.9
    assert codes(result) == set()


def test_a_hammer_blow_is_resolved_though_nothing_was_displaced():
    problem, truth = Problem(domain=[[0, 1]], initial_velocity="sin(pi*x)^4"), "3+2*sin(4*x)"
    result = reconstruct(problem, simulate(problem, truth, 3.0, noise_floor=1e-4))
    assert judge(result, truth)[1] < 0.03
    assert result.resolved.mean() > 0.9
    assert codes(result) == set()


def test_what_a_short_echo_has_not_reached_is_not_resolved():
    problem = echo("section", "absorbing")
    result = reconstruct(problem, simulate(problem, "1+x", 1.2, noise_floor=1e-3))
    assert result.axes[0][result.resolved].max() == pytest.approx(0.55, abs=0.1)
    assert codes(result) == {"weak_signal"}


@pytest.mark.slow
def test_a_range_holds_and_is_reported():
    problem = echo("section", "absorbing", range=[None, 1.5])
    result = reconstruct(problem, simulate(problem, "1+x", 2.5, noise_floor=1e-3))
    assert result.section.max() == pytest.approx(1.5, rel=1e-3)
    assert "bound_reached" in codes(result)


@pytest.mark.slow
def test_a_tone_is_no_echo():
    t = np.linspace(0, 2.5, 600)
    record = Measurement(t, noisy(np.sin(9 * t), 1e-3))
    assert "poor_fit" in codes(reconstruct(echo("section"), record))


def test_the_papers_method_refuses_an_echo_and_names_auto():
    with pytest.raises(InputError, match="method=auto"):
        reconstruct(
            echo("potential", settings={"method": "paper"}), simulate(echo("potential"), 1, 2)
        )
