"""Each common mistake in a survey is named, and each limit is stated."""

from dataclasses import replace

import numpy as np
import pytest

from carleman_engine import InputError, Limits, Survey, check, reconstruct
from tests.engine.scattering.surveys import FREQUENCIES, codes, of_disc, plane, poor_fit, ring

SURVEY, EMPTY = of_disc(plane(), 2), of_disc(plane(), 1).value
IN_MILLIMETRES = {"sources": ring(3000, 8), "sensors": ring(3300, 32)}
MISTAKES = {
    "time factor": ({}, {"value": SURVEY.value.conj()}, "exp(−iωt)"),
    "clockwise": ({}, {"value": np.roll(SURVEY.value[..., ::-1], 1, axis=2)}, "counted clockwise"),
    "turned": ({"sensors": ring(3.3, 32, first_angle=90)}, {}, "`first_angle`"),
    "millimetres": (IN_MILLIMETRES, {}, "0.001 times as many wavelengths"),
    "kilohertz": ({}, {"frequency": FREQUENCIES / 1000}, "`frequency_scale`"),
    "scattered": ({}, {"value": SURVEY.value - EMPTY}, "scattered field alone"),
    "subtracted twice": (
        {},
        {"value": SURVEY.value - EMPTY, "background": EMPTY},
        "scattered field",
    ),
}


@pytest.mark.parametrize(("keys", "changes", "words"), MISTAKES.values(), ids=MISTAKES)
def test_check_names_a_mistake_that_the_direct_wave_shows(keys, changes, words):
    assert words in poor_fit(check(plane(**keys), replace(SURVEY, **changes)))


@pytest.mark.parametrize("permittivity", [1, 0.5, 2, 9, 3 - 9j])
def test_no_object_passes_for_a_mistake(permittivity):
    assert not check(plane(), of_disc(plane(), permittivity, [1, 2, 3], noise=0.05)).warnings


def test_a_result_names_the_mistake_too():
    assert "exp(−iωt)" in poor_fit(reconstruct(plane(), replace(SURVEY, value=SURVEY.value.conj())))


@pytest.mark.slow
@pytest.mark.parametrize("high", [0.3, -0.6])
def test_an_object_that_reaches_outside_the_domain_is_named(high):
    assert "Widen `domain`" in poor_fit(reconstruct(plane(domain=[[-1.5, high], [-1, 1]]), SURVEY))


@pytest.mark.slow
def test_an_object_that_absorbs_is_a_poor_fit_without_the_damping():
    assert "damping" in poor_fit(reconstruct(plane(), of_disc(plane(), 1.5 - 0.5j)))


@pytest.mark.parametrize(
    ("keys", "survey", "pointer", "words"),
    [
        ({}, replace(SURVEY, frequency=FREQUENCIES / 1e9), "/problem/frequency_scale", "gigahertz"),
        ({"domain": [[-1000, 1000]] * 2}, SURVEY, "/problem/domain", "millimetres for metres"),
        ({"wave_speed": "1+0.1*x"}, SURVEY, "/problem/wave_speed", "one number"),
        ({"damping": 1e6}, SURVEY, "/problem", "units"),
        (
            {"sensors": ring(3, 3000)},
            Survey(np.ones(1), np.ones((1, 8, 3000)) + 0j),
            "/measurement",
            "2,048",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(keys, survey, pointer, words):
    with pytest.raises(InputError) as refusal:
        check(plane(**keys), survey)
    assert refusal.value.faults[0].pointer.startswith(pointer)
    assert words in refusal.value.faults[0].detail


def test_frequencies_beyond_the_finest_grid_are_left_out_with_a_warning():
    survey = replace(SURVEY, frequency=np.array([*FREQUENCIES[:2], 50]))
    assert codes(check(plane(), survey)) == ["samples_skipped"]


def test_a_survey_that_needs_too_much_memory_is_refused():
    needed = check(plane(), SURVEY).memory_bytes
    with pytest.raises(InputError, match="GB of memory"):
        check(plane(), SURVEY, limits=Limits(memory_bytes=needed // 2))
