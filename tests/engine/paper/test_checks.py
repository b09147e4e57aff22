"""The theory's conditions and the limits of the settings. Each remedy is followed."""

import re

import pytest

from benchmarks.paper.setting import SINE, box_problem, record
from carleman_engine import InputError, Limits, check
from tests.engine.paper.boxes import DOMAINS, check_driven, driven, messages, sensors_on


def number_after(words, message):
    return float(re.search(rf"{words}(\d+(\.\d+)?(e-?\d+)?)", message)[1])


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        check_driven(*arguments, **keys)
    (fault,) = caught.value.faults
    return fault


@pytest.mark.parametrize("settings", [{}, {"x0": -0.3, "beta": 0.99}], ids=str)
@pytest.mark.parametrize("method", ["paper", "auto"])
def test_papers_near_miss_does_not_warn(method, settings):
    """Its βT = 1.287 is short of sup |x − x0| = 1.3."""
    report = check(box_problem(1).with_settings(method=method, **settings), record(SINE))
    assert report.warnings == ()


@pytest.mark.parametrize(
    ("dimension", "faces", "x0"),
    [
        (1, (1,), [-0.3]),
        (1, (0,), [1.3]),
        (2, (1, 3), [-0.3, -0.3]),
        (2, (0, 3), [1.3, -0.3]),
        (2, (0, 1, 2), [0.5, 1.0]),
        (3, (1, 2, 5), [-0.3, 1.3, -0.3]),
    ],
)
def test_centre_lies_opposite_the_sensors(dimension, faces, x0):
    report = check_driven(dimension, faces, duration=2.5)
    assert report.settings["x0"] == pytest.approx(x0)
    assert report.warnings == ()


def test_shorter_record_moves_the_centre_nearer():
    report = check_driven(1, duration=1.16)
    assert report.settings["x0"] == [-0.15]
    assert report.warnings == ()


@pytest.mark.parametrize(("dimension", "faces"), [(1, (1,)), (1, (0, 1)), (2, (0, 3)), (3, None)])
def test_short_record_names_a_duration_that_is_enough(dimension, faces):
    message = messages(check_driven(dimension, faces, duration=0.4))["record_too_short"]
    ample, least = (number_after(words, message) for words in ("until t = ", "later; "))
    assert not check_driven(dimension, faces, duration=ample).warnings
    assert not check_driven(dimension, faces, duration=least).warnings
    assert "record_too_short" in messages(check_driven(dimension, faces, duration=0.95 * least))


@pytest.mark.parametrize("settings", [{"beta": 0.5}, {"x0": -1.0}, {"x0": -5.0}], ids=str)
def test_own_weight_may_need_a_longer_record(settings):
    message = messages(check_driven(1, **settings))["record_too_short"]
    assert not check_driven(1, duration=number_after("until t = ", message), **settings).warnings


def test_open_axis_names_the_faces_to_cover():
    assert "y = -0.3 or y = 0.4" in messages(check_driven(2, (0, 1)))["sensors_do_not_cover"]


def test_half_covered_face_is_not_enough():
    sensors = [point for point in sensors_on(DOMAINS[2], (1, 3)) if point[0] > 0.5]
    assert "% covered" in messages(check_driven(2, sensors=sensors))["sensors_do_not_cover"]


def test_centre_on_the_sensors_side_names_the_right_one():
    message = messages(check_driven(1, x0=1.3))["sensors_do_not_cover"]
    assert "sensors on x = 0.5" in message and "x0 = [-0.3]" in message


@pytest.mark.parametrize("displacement", ["x-0.4012", "(x-0.4)^2"])
def test_vanishing_displacement_names_the_place(displacement):
    keys = {"initial_displacement": displacement}
    report = check(box_problem(1, **keys), record(SINE, **keys))
    assert "around x = 0.4" in messages(report)["displacement_vanishes"]


def test_each_remedy_for_a_large_sh_works():
    given = {"cells": 97, "cfl": 0.9, "s": 17}
    message = messages(check_driven(1, **given))["grid_too_coarse"]
    cells = int(re.search(r"(\d+) cells", message)[1])
    for remedy in ({"cfl": 1}, {"s": number_after("or s = ", message)}, {"cells": cells}):
        assert not check_driven(1, **given | remedy).warnings


@pytest.mark.parametrize("dimension", [2, 3])
def test_large_s_beyond_one_axis_names_one_that_works(dimension):
    message = messages(check_driven(dimension, s=6))["grid_too_coarse"]
    assert not check_driven(dimension, s=number_after("Use s = ", message)).warnings


@pytest.mark.parametrize(("dimension", "settings"), [(1, {"cfl": 0.9}), (2, {})])
def test_missing_penalty_is_reported_where_the_scheme_needs_it(dimension, settings):
    report = check_driven(dimension, penalty=False, **settings)
    assert "Turn penalty on" in messages(report)["grid_too_coarse"]


@pytest.mark.parametrize(
    ("dimension", "setting", "value", "words", "others"),
    [
        (1, "cfl", 1.1, "Use ", {}),
        (2, "cfl", 0.8, "Use ", {}),
        (3, "cfl", 0.6, "Use ", {}),
        (1, "s", 1000, "Use s = ", {}),
        (1, "s", 300, "Use s = ", {"cells": 4}),
        (1, "s", 100, "use s = ", {"solver": "cg", "progressive": False}),
    ],
)
def test_refusal_names_a_value_that_is_accepted(dimension, setting, value, words, others):
    usable = number_after(words, refusal(dimension, **{setting: value}, **others).detail)
    assert check_driven(dimension, **{setting: usable}, **others).settings[setting] == usable
    refusal(dimension, **{setting: 1.02 * usable}, **others)


@pytest.mark.parametrize(
    ("setting", "value"),
    [("x0", 0.5), ("x0", [-0.3] * 3), ("cells", [8]), ("min_displacement", 10)],
)
def test_unusable_setting_is_named(setting, value):
    assert refusal(2, **{setting: value}).pointer == f"/problem/settings/{setting}"


@pytest.mark.parametrize(
    ("dimension", "cells", "solver"),
    [(1, 100, "lu"), (1, 300, "cholesky"), (1, 2000, "cg"), (2, 8, "cg"), (3, 8, "cg")],
)
def test_solver_is_chosen_by_size(dimension, cells, solver):
    assert check_driven(dimension, cells=cells).settings["solver"] == solver


@pytest.mark.parametrize(("dimension", "solver"), [(2, "lu"), (2, "cg"), (3, "cg")])
def test_grid_that_will_not_fit_names_the_largest_that_will(dimension, solver):
    limits = Limits(memory_bytes=10**9)

    def plan(cells):
        return check(*driven(dimension, cells=cells, solver=solver), limits=limits)

    with pytest.raises(InputError) as caught:
        plan(1000)
    largest = int(number_after("cells=", str(caught.value)))
    assert plan(largest).memory_bytes <= 10**9
    with pytest.raises(InputError):
        plan(largest + 1)
