"""`simulate` in 1D against closed forms."""

import numpy as np
import pytest
from scipy import signal
from scipy.special import erf

from carleman_engine import InputError, Problem, reconstruct, simulate
from carleman_engine.problem.fields import make_field

PULSE = "exp(-((t - 0.2)/0.05)^2)"
ECHO = {"domain": [[0, 1]], "incident": {"x_low": PULSE}, "measured": "value"}
PLUCKED = Problem(domain=[[0, 1]], initial_displacement="min(x/0.3,(1-x)/0.7)")


def pulse(t):
    return np.exp(-(((t - 0.2) / 0.05) ** 2))


def slope(t):
    return -2 * (t - 0.2) / 0.05**2 * pulse(t)


def curvature(t):
    return -2 / 0.05**2 * (pulse(t) + (t - 0.2) * slope(t))


def close(made, exact, share=2e-4):
    return np.abs(made - exact).max() < share * np.abs(exact).max()


def test_a_plucked_string_gives_a_square_wave_with_no_ringing():
    made = simulate(PLUCKED, 0, 1.9)
    exact = np.where(np.abs(made.t - 1) < 0.3, 1 / 0.3, -1 / 0.7)
    away = np.abs(np.abs(made.t - 1) - 0.3) > 1e-3
    assert close(made.flux[away, 0], exact[away], 1e-6)


@pytest.mark.parametrize(
    ("far", "sign"), [("fixed", -1), ("free", 1), ("absorbing", 0), ("port", 0)]
)
@pytest.mark.parametrize(
    ("measured", "shape"), [("value", pulse), ("velocity", slope), ("acceleration", curvature)]
)
def test_each_end_returns_its_echo_to_each_sensor(far, sign, measured, shape):
    keys = ECHO | {"measured": measured, "sensors": [[0], [0.3333]], "wave_speed": 2}
    made = simulate(Problem(**keys, boundaries={"x_low": "port", "x_high": far}), 0, 1.5, cells=800)
    t, delay = made.t[20:, None], np.array([0, 0.3333]) / 2
    assert close(made.flux[20:], shape(t - delay) + sign * shape(t - 1 + delay), 2e-3)


def test_the_flux_at_a_port_is_the_outward_slope():
    problem = Problem(**ECHO | {"measured": "flux"}, boundaries={"x_low": "port"}, wave_speed=2)
    made = simulate(problem, 0, 1.5)
    assert close(made.flux[:, 0], (slope(made.t) + slope(made.t - 1)) / 2)


@pytest.mark.parametrize(
    ("keys", "truth", "reflection", "delay"),
    [
        ({"unknown": "section"}, "where(x < 0.4321, 1, 3)", -0.5, 0.8642),
        ({"unknown": "impedance", "impedance": 50}, "where(x < 0.4321, 50, 75)", 0.2, 0.8642),
        ({"unknown": "wave_speed"}, "where(x < 0.4321, 1, 0.5)", -1 / 3, 0.8642),
        ({"unknown": "impedance", "impedance": 50}, 150, 0.5, 0),
    ],
)
def test_a_step_in_each_unknown_reflects_as_theory_says(keys, truth, reflection, delay):
    problem = Problem(**ECHO | keys, boundaries={"x_low": "port", "x_high": "absorbing"})
    made = simulate(problem, truth, 1.5)
    assert close(made.flux[:, 0], pulse(made.t) + reflection * pulse(made.t - delay), 1e-3)


def test_a_pulse_spreads_both_ways_and_is_read_where_it_acts():
    problem = Problem(
        domain=[[0, 1]],
        wave_speed=2,
        boundaries="absorbing",
        pulses=[{"at": 0.30013, "signal": PULSE}],
        measured="value",
        sensors=[[0.30013], [1]],
    )
    made = simulate(problem, 0, 1, cells=1000)
    t = made.t[:, None] - np.array([0, 0.69987]) / 2
    assert close(made.flux, 0.05 * np.sqrt(np.pi) / 8 * (1 + erf((t - 0.2) / 0.05)))


def test_a_damped_mode_with_a_varying_speed_decays_as_theory_says():
    """With c = x, W = √x sin(k ln x) has ω² = k² + 1/4 + Q."""
    k = np.pi / np.log(3)
    mode = f"sqrt(x)*sin({k}*log(x))"
    problem = Problem(domain=[[1, 3]], wave_speed="x", initial_velocity=mode, damping=0.6)
    made = simulate(problem, 5, 2, cells=1000)
    omega = np.sqrt(k**2 + 0.25 + 5 - 0.3**2)
    exact = -k / np.sqrt(3) * np.exp(-0.3 * made.t) * np.sin(omega * made.t) / omega
    assert close(made.flux[:, 0], exact)


def test_the_sensors_filter_is_applied():
    keys = ECHO | {"boundaries": {"x_low": "port", "x_high": "absorbing"}}
    made = simulate(Problem(**keys, sensor_response={"lowpass": 4, "order": 3}), 0, 1, cells=1000)
    _, exact, _ = signal.lsim(signal.butter(3, 8 * np.pi, analog=True), pulse(made.t), made.t)
    assert close(made.flux[:, 0], exact, 1e-3)


def test_an_exponential_horn_has_its_known_impedance():
    problem = Problem(domain=[[0, 1]], unknown="section", measured="input_impedance", damping=0.2)
    made = simulate(problem, "exp(3*x)", frequencies=(0.1, 5), samples=40, cells=1000)
    s = 2j * np.pi * made.frequency
    kappa = np.sqrt(s**2 + 0.2 * s + 1.5**2)
    assert close(made.values.ravel(), s / (1.5 + kappa / np.tanh(kappa)))
    assert made.reference_impedance is None


def test_a_mismatched_line_has_its_known_s_parameters():
    problem = Problem(domain=[[0, 2]], wave_speed=2e8, unknown="impedance", impedance=50)
    made = simulate(problem, 75, frequencies=[1e6, 3e7, 4e8], ports=2, cells=100)
    delay = np.exp(-2j * np.pi * made.frequency * 1e-8)
    back, through = np.array([0.2 * (1 - delay**2), 0.96 * delay]) / (1 - 0.04 * delay**2)
    assert close(made.values, np.array([[back, through], [through, back]]).T, 1e-9)
    assert made.reference_impedance.tolist() == [50, 50]


def test_a_lossless_two_port_between_unequal_lines_keeps_the_power():
    problem = Problem(domain=[[0, 1]], boundaries="port", impedance="50 + 30*x")
    values = simulate(problem, "4e6*exp(-50*(x - 0.3)^2)", frequencies=(1, 400), cells=200).values
    assert close(values @ values.conj().transpose(0, 2, 1), np.eye(2), 1e-9)


def test_each_experiment_gets_a_record_and_noise_of_its_own():
    problem = Problem(
        domain=[[0, 1]], initial_velocity=1, experiments=[{}, {}, {"sensors": [0, 1]}]
    )
    first, second, third = simulate(problem, 0, 0.9, noise_floor=0.01, cells=2000)
    assert np.std(first.flux - second.flux) == pytest.approx(0.01 * np.sqrt(2), rel=0.1)
    assert third.flux.shape[1] == 2


@pytest.mark.parametrize(
    ("keys", "arguments", "pointer"),
    [
        ({}, {"truth": 1}, "/duration"),
        ({}, {"duration": 1}, "/truth"),
        ({"unknown": "section"}, {"truth": "x - 0.5", "duration": 1}, "/truth"),
        ({"unknown": "section"}, {"potential": 1, "duration": 1}, "/potential"),
        ({}, {"truth": 1, "frequencies": (0, 1)}, "/frequencies"),
        ({"measured": "value"}, {"truth": 1, "ports": 1}, "/problem/measured"),
        (
            {"boundaries": "port", "incident": {"x_low": {"column": 2}}},
            {"truth": 1, "duration": 1},
            "/problem/incident/x_low",
        ),
    ],
)
def test_what_cannot_be_simulated_is_named(keys, arguments, pointer):
    with pytest.raises(InputError) as refusal:
        simulate(Problem(domain=[[0, 1]], **keys), **arguments)
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]


@pytest.mark.parametrize("truth", ["sin(2*pi*x)", "heaviside(x - 0.5)"])
def test_a_plucked_string_gives_its_potential_back(truth):
    result = reconstruct(PLUCKED, simulate(PLUCKED, truth, 1.3))
    exact = make_field(truth, [[0, 1]], "").on_grid(result.axes)
    assert np.linalg.norm(result.potential - exact) < 0.05 * np.linalg.norm(exact)
    assert "poor_fit" not in {notice.code for notice in result.warnings}
