"""Numbers that are valid, but are likely to be in another unit than the problem takes."""

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, check
from tests.engine.input.records import refusal

T = np.linspace(0, 3 / 340, 301)
STRING = Measurement(T, -np.pi * np.cos(340 * np.pi * T))


def string(length, speed=340, **keys):
    shape = f"{length}*(2 + sin(pi*x/{length}))"
    return Problem(domain=[[0, length]], wave_speed=speed, initial_displacement=shape, **keys)


def test_millimetres_with_metres_a_second_are_named():
    assert check(string(1), STRING).warnings == check(string(1000, 340e3), STRING).warnings == ()
    assert "mm with a speed in m/s" in refusal(check, string(1000), STRING).detail


def test_an_echo_gets_the_same_advice():
    keys = {"unknown": "section", "boundaries": "port", "incident": {"x_low": "sin(5000*t)^3"}}
    duct = Problem(domain=[[0, 1000]], wave_speed=340, measured="value", **keys)
    assert "mm with a speed in m/s" in refusal(check, duct, STRING).detail


def test_only_a_record_that_is_far_too_short_gets_the_hint():
    (in_centimetres,) = check(string(100), STRING).warnings
    (cut_short,) = check(string(1, time_window=[0, T[50]]), STRING).warnings
    assert in_centimetres.code == cut_short.code == "record_too_short"
    assert "units" in in_centimetres.message
    assert "units" not in cut_short.message


@pytest.mark.parametrize(
    ("noise", "share"),
    [
        ({"relative": "2%"}, 0.02),
        ({"relative": " 0,7 %"}, 0.007),
        ({"relative": 1}, 1),
    ],
)
def test_a_relative_noise_may_be_in_percent(noise, share):
    assert string(1, noise=noise).noise.relative == share


def test_a_relative_noise_above_one_is_queried():
    (notice,) = check(string(1, noise={"relative": 2}), STRING).warnings
    assert '"2%" or 0.02' in notice.message


@pytest.mark.parametrize(("relative", "words"), [("-2%", "0"), ("two%", "number")])
def test_a_percentage_that_is_none_is_refused(relative, words):
    fault = refusal(string, 1, noise={"relative": relative})
    assert fault.pointer == "/problem/noise/relative"
    assert words in fault.detail
