"""The check at t = 0 refuses flips and wrong units, and never an honest record."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from carleman_engine import Measurement, Problem
from carleman_engine.records.matching import match
from tests.engine.input.records import refusal
from tests.engine.input.test_matching import FLUXES, ON_TWO_FACES, T, membrane, string

FINE = np.linspace(0, 1.3, 2001)


def mode(t, potential=1.0, number=1):
    """The flux at x = 1 for w0 = sin(nπx) and a constant potential."""
    k = number * np.pi
    return k * np.cos(k) * np.cos(np.emath.sqrt(k**2 + potential) * t).real


def noisy(flux, level, seed):
    return flux * (1 + level * np.random.default_rng(seed).standard_normal(flux.shape))


def sine(number=1, **keys):
    return string(initial_displacement=f"sin({number}*pi*x)", **keys)


def suggested_scale(problem, measurement):
    detail = refusal(match, problem, measurement).detail
    return float(re.search(r"set flux_scale to (\S+) in", detail)[1]), detail


def first_order(number, cell):
    return mode(FINE, number=number) * np.sinc(number * cell)


COARSE = np.linspace(0, 1.3, 14)
RECORDS = {
    "clean": (sine(), FINE, mode(FINE)),
    "10% noise": (sine(), FINE, noisy(mode(FINE), 0.1, 0)),
    "30% noise": (sine(), FINE, noisy(mode(FINE), 0.3, 0)),
    "coarse in time": (sine(), COARSE, mode(COARSE)),
    "a late start": (sine(potential_bound=3), FINE[30:], mode(FINE[30:])),
    "a strong potential": (sine(), FINE, mode(FINE, 1000)),
    "a strong potential and noise": (sine(), FINE, noisy(mode(FINE, 100), 0.1, 0)),
    "a flux that grows by 1e5": (sine(), FINE, noisy(mode(FINE, -100), 0.05, 0)),
    "a fast mode": (sine(5), FINE, mode(FINE, number=5)),
    "a first-order flux on 20 cells": (sine(2), FINE, first_order(2, 1 / 20)),
    "w0 in five samples": (
        string(initial_displacement=np.sin(np.linspace(0, np.pi, 5))),
        FINE,
        mode(FINE),
    ),
    "SI units": (
        Problem(domain=[[5, 17]], wave_speed=340, initial_displacement="1e-3*sin(pi*(x-5)/12)"),
        FINE * 12 / 340,
        mode(FINE) * 1e-3 / 12,
    ),
}


@pytest.mark.parametrize("case", RECORDS)
@pytest.mark.parametrize("factor", [-1, 1000, 0.001, -10])
def test_a_wrong_factor_is_refused_with_the_scale_that_fits(case, factor):
    problem, t, flux = RECORDS[case]
    assert match(problem, Measurement(t, flux)).warnings == ()
    scale, detail = suggested_scale(problem, Measurement(t, factor * flux))
    assert scale == pytest.approx(1 / factor, rel=0.1)
    assert ("sign is flipped" in detail) == (factor < 0)
    mended = problem.model_copy(update={"flux_scale": scale})
    np.testing.assert_allclose(
        match(mended, Measurement(t, factor * flux)).flux[:, 0], flux, rtol=0.1
    )


@pytest.mark.parametrize("factor", [2, 0.5, 25.4])
def test_a_factor_that_is_no_power_of_ten_is_given_to_three_digits(factor):
    scale, _ = suggested_scale(sine(), Measurement(FINE, factor * mode(FINE)))
    assert scale == pytest.approx(1 / factor, rel=2e-3)


def test_the_suggestion_replaces_the_scale_that_was_given():
    scale, _ = suggested_scale(sine(flux_scale=1000), Measurement(FINE, 1000 * mode(FINE)))
    assert scale == 0.001


def test_the_slope_along_the_axis_is_flipped_at_the_low_end():
    assert suggested_scale(sine(sensors=[0]), Measurement(FINE, -mode(FINE)))[0] == -1


def test_a_noisy_membrane_is_pooled():
    flux = noisy(FLUXES, 0.5, 0)
    assert match(membrane(), Measurement(T, flux, ON_TWO_FACES)).warnings == ()
    assert suggested_scale(membrane(), Measurement(T, -flux, ON_TWO_FACES))[0] == -1


@pytest.mark.parametrize(
    ("columns", "words"), [(np.s_[19:], "at y = 0 needs a factor of -1"), (9, "1 of 38 sensors")]
)
def test_a_flip_of_some_sensors_suggests_no_scale(columns, words):
    flux = FLUXES.copy()
    flux[:, columns] *= -1
    detail = refusal(match, membrane(), Measurement(T, flux, ON_TWO_FACES)).detail
    assert words in detail and "set flux_scale" not in detail


def test_a_record_without_its_offset_suggests_no_scale():
    assert "AC coupling" in refusal(match, sine(), Measurement(FINE, mode(FINE) + np.pi)).detail


HONEST = {
    "w0 flat at the boundary, first-order flux": (
        string(initial_displacement="2 + cos(pi*x)"),
        -0.05 * np.cos(np.pi * FINE),
    ),
    "w0 constant": (string(initial_displacement=2), 1e-3 + FINE),
    "w0 a pulse far from the boundary": (
        string(initial_displacement="exp(-100*(x-0.5)^2)"),
        1e-6 + np.exp(-100 * (FINE - 0.5) ** 2),
    ),
    "w0 in three samples": (string(initial_displacement=[0, 1, 0]), mode(FINE)),
    "a velocity that the boundary does not share": (sine(initial_velocity=-9), mode(FINE) + 9),
    "a boundary that starts to move at once": (sine(boundary_value="9*t"), mode(FINE) + 9),
    "eight bits over a flux that grows": (sine(), np.round(mode(FINE, -100) / 3000) * 3000),
    "noise sized to a flux that grows": (
        sine(),
        mode(FINE, -100) + 3000 * np.random.default_rng(0).standard_normal(2001),
    ),
    "a first sample of zero": (sine(), np.r_[0, mode(FINE[1:])]),
    "a gain that is 10% off": (sine(), 1.1 * mode(FINE)),
}


@pytest.mark.parametrize("case", HONEST)
def test_an_awkward_but_honest_record_is_accepted(case):
    problem, flux = HONEST[case]
    np.testing.assert_array_equal(match(problem, Measurement(FINE, flux)).flux[:, 0], flux)


def random_record(rng):
    """A sum of modes, sampled finely or coarsely, with white or correlated noise."""
    amplitudes = rng.standard_normal(3) / [1, 2, 4]
    potential = rng.choice([1, -10, 100, 1000, -100])
    count = int(10 ** rng.uniform(1.1, 3.6))
    t = np.sort(rng.uniform(0, 1.3, count)) if rng.random() < 0.2 else np.linspace(0, 1.3, count)
    t = t - t[0] + rng.choice([0, 0, 0.003, 0.02])
    flux = sum(a * mode(t, potential, n + 1) for n, a in enumerate(amplitudes))
    memory = np.exp(-1.3 / count / rng.choice([1e-9, 1e-9, 0.003, 0.01]))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count + 300))[300:]
    size = np.abs(flux) if rng.random() < 0.5 else np.abs(flux).mean()
    formula = "+".join(f"{a}*sin({n + 1}*pi*x)" for n, a in enumerate(amplitudes))
    flux = flux + rng.choice([0, 0.01, 0.1, 0.2]) * size * noise
    return string(initial_displacement=formula), Measurement(t, flux)


def test_random_honest_records_are_accepted():
    rng = np.random.default_rng(5)
    for _ in range(500):
        problem, measurement = random_record(rng)
        assert match(problem, measurement).warnings == ()
