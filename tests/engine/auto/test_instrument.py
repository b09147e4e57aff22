"""Records of an imperfect instrument. The problem names none of the faults."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import butter, lfilter

from benchmarks import faults
from benchmarks.problems import judge, true_values, unit_problem
from carleman_engine import InputError, Measurement, Problem, reconstruct, simulate
from carleman_engine.diagnostics.causes import likely_cause
from carleman_engine.experiments.experiment import Experiment
from tests.engine.auto.runs import codes, record, solve

POTENTIAL, DURATION = "1+sin(5*x)", 2.5
T = np.linspace(0, DURATION, 1500)


def wave(t=T, *, corner=None, **body):
    """At rest before t = 0."""
    made = (
        simulate(unit_problem(1, **body), POTENTIAL, 3, cells=1999)
        if body
        else record(POTENTIAL, duration=3)
    )
    flux = made.flux[:, 0]
    if corner:
        flux = flux[0] + lfilter(*butter(2, corner, fs=1 / made.t[1]), flux - flux[0])
    return CubicSpline(made.t, flux)(np.maximum(t, 0))


def measured(flux, t=T, rails=(-np.inf, np.inf)):
    noise = np.random.default_rng(0).normal(0, 0.005, len(t))
    return Measurement(t, np.clip(flux + noise, *rails))


def assert_usable(result, allowed=0.03):
    inside, error = judge(result, POTENTIAL)
    assert "poor_fit" not in codes(result)
    assert error < allowed
    assert inside > 0.6


def messages(result):
    return " ".join(notice.message for notice in result.warnings)


def test_a_good_record_calls_for_nothing_and_loses_nothing():
    result, trusting = (solve_good(calibration=how) for how in ("auto", "none"))
    assert result.calibration == result.warnings == ()
    assert judge(result, POTENTIAL)[1] < 1.3 * judge(trusting, POTENTIAL)[1]


def solve_good(**keys):
    return reconstruct(unit_problem(1, **keys), measured(wave()))


@pytest.mark.parametrize(
    ("name", "value", "flux"),
    [
        ("gain", 1.03, lambda: 1.03 * wave()),
        ("offset", 0.06, lambda: wave() + 0.06),
        ("drift", 0.02, lambda: wave() + 0.02 * T),
        ("delay", -0.008, lambda: wave(T + 0.008)),
        ("delay", 0.25, lambda: wave(T - 0.25)),
        ("wave_speed", 1.015, lambda: wave(wave_speed=1.015)),
        ("damping", 0.1, lambda: wave(damping=0.1)),
        ("hum", 0.04, lambda: wave() + 0.04 * np.sin(100 * T + 1)),
    ],
)
def test_a_fault_is_found_at_its_size(name, value, flux):
    result = reconstruct(unit_problem(1), measured(flux()))
    (row,) = (row for row in result.calibration if row["name"] == name)
    assert row["value"] == pytest.approx(value, abs=4 * row["deviation"])
    assert row["deviation"] < 0.5 * abs(value - (name in ("gain", "wave_speed")))
    assert codes(result) == {"calibrated"}
    assert_usable(result)


@pytest.mark.parametrize("keys", [{}, {"sensor_response": {"lowpass": 4, "order": 2}}])
def test_a_sensors_bandwidth_is_fitted_or_applied(keys):
    result = reconstruct(unit_problem(1, **keys), measured(wave(corner=4)))
    assert ("bandwidth" in {row["name"] for row in result.calibration}) == (not keys)
    assert_usable(result)


def test_a_gain_is_found_in_a_short_record_with_no_noise():
    made = record(POTENTIAL, duration=1.3)
    result = reconstruct(unit_problem(1), Measurement(made.t, 1.02 * made.flux))
    assert {row["name"]: row["value"] for row in result.calibration} == pytest.approx(
        {"gain": 1.02}, abs=1e-3
    )
    assert_usable(result, 1e-3)


def test_terms_are_in_the_users_units():
    problem = Problem(domain=[[0, 2]], wave_speed=100, initial_displacement="2+sin(pi*x/2)")
    made = measured(wave(T - 0.01, damping=0.1))
    result = reconstruct(problem, Measurement(made.t / 50, made.flux / 2))
    values = {row["name"]: row["value"] for row in result.calibration}
    assert values == pytest.approx({"delay": 0.01 / 50, "damping": 5}, rel=0.1)


def test_a_term_that_is_stated_as_exact_is_not_fitted():
    result = reconstruct(unit_problem(1, calibration="none"), measured(wave(damping=0.1)))
    assert result.calibration == ()
    assert "poor_fit" in codes(result)


def test_a_stated_deviation_widens_the_band():
    exact, doubtful = (solve_good(calibration={"offset": size}) for size in (0, 0.1))
    assert (doubtful.upper - doubtful.lower)[-1] > 1.2 * (exact.upper - exact.lower)[-1]


def test_samples_from_before_the_release_fix_the_offset():
    t = np.append(-T[300:0:-1], T)
    made = measured(wave(t) + 0.01, t)
    table = "\n".join(["t,flux", *(f"{a},{b}" for a, b in zip(t, made.flux, strict=True))])
    (row,) = reconstruct(unit_problem(1), table.encode()).calibration
    assert (row["name"], row["value"]) == ("offset", pytest.approx(0.01, abs=1e-3))


@pytest.mark.parametrize("rails", [(-np.inf, 0.97 * wave().max()), (0.98 * wave()[0], np.inf)])
def test_clipped_samples_are_a_gap(rails):
    result = reconstruct(unit_problem(1), measured(wave(), rails=rails))
    assert "clipped" in messages(result)
    assert_usable(result, 0.06)


@pytest.mark.slow
def test_slow_noise_is_not_taken_for_the_potential():
    kept = np.exp(-T[1] / 0.05)
    slow = lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(1).normal(size=len(T)))
    result = reconstruct(unit_problem(1), measured(wave() + 0.01 * slow))
    assert [row["name"] for row in result.calibration].count("slow_noise") == 1
    assert_usable(result, 0.06)


@pytest.mark.parametrize("is_even", [True, False])
def test_a_noisy_sampled_displacement_is_smoothed(is_even):
    x = np.linspace(0, 1, 101) ** (1 if is_even else 1.3)
    values = true_values("2+sin(pi*x)", [x]) + np.random.default_rng(2).normal(0, 1e-4, len(x))
    samples = {"values": values.tolist()} | ({} if is_even else {"x": x.tolist(), "noise": 1e-4})
    assert_usable(solve_good(initial_displacement=samples))


def test_a_record_from_the_other_end_is_told_so():
    shape = {"domain": [[0, 1]], "initial_displacement": "2+sin(pi*x)+0.4*sin(2*pi*x)"}
    made = simulate(Problem(**shape, sensors=[[0]]), POTENTIAL, 1.5, cells=1999)
    with pytest.raises(InputError, match=r'"sensors": \[\[0\]\]') as refusal:
        reconstruct(Problem(**shape), Measurement(made.t, made.flux))
    assert "flux_scale" not in str(refusal.value)


@pytest.mark.parametrize(("t", "words"), [(T - 0.03, "0.03 late"), (1.02 * T, "runs faster")])
def test_a_residual_that_shows_the_clock_names_it(t, words):
    experiment = Experiment.prepare(unit_problem(1), measured(wave(t)))
    assert words in likely_cause(experiment, experiment.record, wave()[:, np.newaxis])


@pytest.mark.slow
def test_a_clock_whose_rate_is_far_off_is_no_small_fault():
    result = reconstruct(unit_problem(1), measured(wave(1.15 * T)))
    assert "poor_fit" in codes(result)
    assert "wave_speed" in messages(result)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["swapped", "Check its channel"])
def test_a_bad_channel_is_named(fault):
    problem = unit_problem(
        2, sensors=faults.sensors(2), initial_displacement="2+x*y*sin(pi*x)*sin(pi*y)"
    )
    made = simulate(problem, "1+x*y", 2.2, noise_floor=2e-3, cells=307, samples=600)
    flux = made.flux.copy()
    if fault == "swapped":
        flux[:, [4, 13]] = flux[:, [13, 4]]
    else:
        flux[:, 4] += 0.3 * np.sin(3 * made.t**2)
    result = reconstruct(problem, Measurement(made.t, flux, made.sensors))
    assert "poor_fit" in codes(result)
    assert fault in messages(result)


def test_a_second_release_fills_in_what_the_first_cannot_see():
    shapes = [{"initial_displacement": f"sin({waves}*pi*x)"} for waves in (2, 3)]
    both = Problem(domain=[[0, 1]], experiments=shapes)
    records = simulate(both, POTENTIAL, 1.3, noise_floor=1e-3, cells=1999)
    alone, together = solve(records[0], **shapes[0]), reconstruct(both, records)
    assert not alone.resolved[50]
    assert together.resolved[50]
    assert (together.upper - together.lower)[50] < (alone.upper - alone.lower)[50] / 2
    assert together.details["start"] == "carleman"
    assert_usable(together)


@pytest.mark.slow
def test_random_mixtures_of_faults():
    good, faulty = np.array([faults.trial(1, 1000 + seed) for seed in range(24)], float).transpose(
        1, 2, 0
    )
    assert faulty[2].sum() <= 2
    assert 0.9 < faulty[0][faulty[2] == 0].mean() < 0.995
    assert np.median(faulty[1]) < 3 * np.median(good[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [25, 12, 14], ids=["strong hum", "hum that the averages cancel", "quick slow noise"]
)
def test_many_sensors_get_the_noise_that_they_have_and_no_other(seed):
    truth, present, _, faulty = faults.draw(2, seed)
    result, noises = reconstruct(*faulty), {"hum", "slow_noise"}
    assert {row["name"] for row in result.calibration} & noises == present & noises
    assert "poor_fit" not in codes(result)
    assert judge(result, truth)[0] > 0.85
