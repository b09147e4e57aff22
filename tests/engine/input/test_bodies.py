"""`inside`, and sensors on its boundary."""

import numpy as np
import pytest

from carleman_engine import InputError, Measurement, Problem
from carleman_engine.numerics.body import CURVED, INSIDE
from carleman_engine.records.matching import match
from carleman_engine.records.sensors import place_for

ELLIPSE = {"domain": [[-2, 2], [-1, 1]], "inside": "(x/2)^2 + y^2 < 1"}
ANGLES = np.pi / 6 * np.arange(12)
RIM = np.column_stack([2 * np.cos(ANGLES), np.sin(ANGLES)])


def test_rounded_sensors_move_onto_the_rim_and_get_its_normal():
    problem = Problem(**ELLIPSE)
    placed = place_for(problem, RIM.round(3), "/sensors")
    x, y = placed.sensors.T
    assert placed.faces.tolist() == [CURVED] * 12
    assert (x / 2) ** 2 + y**2 == pytest.approx(1, abs=1e-9)
    gradient = np.column_stack([x / 4, y]) / np.hypot(x / 4, y)[:, None]
    normals = problem.body.outward_normals((placed.sensors + np.array([2, 1])) / 4, placed.faces)
    assert normals == pytest.approx(gradient, abs=1e-4)


def test_a_half_disc_has_a_face_a_curve_and_corners():
    problem = Problem(domain=[[-1.2, 1.2], [0, 1]], inside="x^2 + y^2 < 1 and y > 0")
    placed = place_for(problem, [[0.3, 0], [0.6, 0.8], [1, 0], [0, 1]], "/sensors")
    assert placed.faces.tolist() == [2, CURVED, CURVED]
    assert [notice.code for notice in placed.warnings] == ["samples_skipped"]


def test_values_are_read_inside():
    placed = place_for(Problem(**ELLIPSE, measured="value"), [[1, 0.5]], "/sensors")
    assert (placed.faces.tolist(), placed.sensors.tolist()) == ([INSIDE], [[1, 0.5]])


@pytest.mark.parametrize(
    ("measured", "point", "cause"),
    [
        ("flux", [1, 0.5], "in the body, and not on its boundary"),
        ("flux", [2, 0.5], "outside the body"),
        ("value", [1.9, 0.9], "outside the body"),
        ("value", [1.2, 0.8], "on a fixed boundary"),
        ("flux", [3, 0], "outside the domain"),
    ],
)
def test_a_misplaced_sensor_is_refused(measured, point, cause):
    with pytest.raises(InputError, match=cause):
        place_for(Problem(**ELLIPSE, measured=measured), [point], "/sensors")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"inside": "x^2 + y^2 - 1"}, "Give a condition"),
        ({"inside": "x > 5"}, "true nowhere"),
        ({"inside": "x^2 + y^2 < 0.1"}, "fills little"),
        ({"domain": [[0, 1]], "inside": "x < 0.9"}, "1D body"),
        ({"pulses": [{"at": [1.9, 0.9], "signal": "t"}]}, "Move the pulse in"),
        ({"boundaries": "port"}, "only in 1D"),
    ],
)
def test_a_body_that_cannot_be_used_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**ELLIPSE | keys)


def released(sign=1, **keys):
    problem = Problem(**ELLIPSE, initial_displacement="3 - (x/2)^2 - y^2", **keys)
    t = np.linspace(0, 5, 200)
    flux = -sign * np.hypot(RIM[:, 0] / 2, 2 * RIM[:, 1]) * np.cos(t[:, None])
    return match(problem, Measurement(t, flux, RIM))


def test_the_boundary_value_is_checked_on_the_rim_alone():
    assert len(released(boundary_value="2*cos(t)").sensors) == 12
    with pytest.raises(InputError, match="must agree"):
        released(boundary_value="2 + 0.2*y")


def test_a_flipped_flux_on_the_rim_is_refused():
    with pytest.raises(InputError, match="flux_scale"):
        released(sign=-1)
