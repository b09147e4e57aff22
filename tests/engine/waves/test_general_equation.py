"""Free faces, damping, point sources and the higher orders, against closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate

from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.extrapolation import ExtrapolatedSolver, FourthOrderSolver
from carleman_engine.waves.model import Ceiling
from tests.engine.waves.solvers import Solved, errors, rate

SENSORS = np.array([[0.0, 0.31, 0.52], [0.83, 0.4, 0.2], [1.37, 0.77, 0.9]])
SIDES = np.array([2.0, 1.0, 1.0])


def box(dimension):
    return {"domain": [[0, side] for side in SIDES[:dimension]], "wave_speed": 1.5}


@pytest.mark.parametrize("measured", ["value", "velocity", "acceleration"])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_damped_mode_between_free_and_fixed_faces(dimension, measured):
    k = np.pi * np.array([0.75, 1, 1])[:dimension]
    keys = box(dimension) | {
        "boundaries": dict.fromkeys(
            ["x_low", "y_low", "y_high", "z_low", "z_high"][: 2 * dimension - 1], "free"
        ),
        "initial_displacement": "*".join(f"cos({w}*{x})" for w, x in zip(k, "xyz", strict=False)),
        "potential": 3,
        "damping": 0.8,
        "measured": measured,
    }
    sensors, cells = SENSORS[:, :dimension], (20, 40)
    root = -0.4 + 1j * np.sqrt(2.25 * k @ k + 3 - 0.16)
    factor = (1 + 1j * root.real / root.imag) * root ** ["value", "velocity", "acceleration"].index(
        measured
    )
    shape = np.cos(k * sensors).prod(axis=1)
    found = errors(keys, sensors, 2, lambda t: shape * (factor * np.exp(root * t)).real, cells)
    assert 1.8 < rate(found, cells) < 3.5
    assert found[-1] < 0.02


def signal(t):
    return np.exp(-(((t - 0.4) / 0.1) ** 2))


def direct_wave(dimension, distance, t):
    """Of a point source in open space with c = 1.5."""
    delay = distance / 1.5
    if dimension == 3:
        return signal(t - delay) / (4 * np.pi * 2.25 * distance)
    if dimension == 2:
        spread = integrate.quad_vec(lambda u: signal(t - delay * np.cosh(u)), 0, 5)[0]
        return spread / (2 * np.pi * 2.25)
    return integrate.quad_vec(lambda u: signal(t - delay - u), 0, 2)[0] / 3


@pytest.mark.parametrize(
    ("dimension", "order", "cells", "tolerance"),
    [
        (1, 2, 200, 1e-3),
        (2, 2, 200, 3e-3),
        (2, 4, 100, 5e-4),
        (2, 8, 60, 5e-4),
        (3, 2, 75, 0.04),
        (3, 4, 75, 3e-3),
        (3, 8, 60, 1e-3),
    ],
)
@pytest.mark.parametrize("is_on_free_face", [False, True])
def test_a_point_source_off_the_grid(dimension, order, cells, tolerance, is_on_free_face):
    at = np.array([0.0 if is_on_free_face else 1.513, 1.487, 1.5071])[:dimension]
    sensors = at + np.array([[0.412, 0.03, -0.1], [0.25, -0.3, 0.21]])[:, :dimension]
    keys = {
        "domain": [[0, 3]] * dimension,
        "wave_speed": 1.5,
        "boundaries": {"x_low": "free"},
        "pulses": [{"at": at, "signal": signal}],
        "measured": "value",
    }
    distances, images = np.linalg.norm(sensors - at, axis=1), 1 + is_on_free_face

    def exact(t):
        return images * direct_wave(dimension, distances, t)

    assert errors(keys, sensors, 1.2, exact, [cells], order)[0] < tolerance


def test_the_flux_of_a_pulse_converges_at_eighth_order():
    # A fixed face adds an image of the other sign, which doubles the direct wave's slope there.
    at, sensor, cells = np.array([0.613, 1.487]), np.array([0, 1.6]), (60, 90)
    keys = {"domain": [[0, 3]] * 2, "wave_speed": 1.5, "pulses": [{"at": at, "signal": signal}]}
    distance = np.linalg.norm(at - sensor)

    def exact(t):
        farther, nearer = (direct_wave(2, distance + step, t) for step in (1e-4, -1e-4))
        return 2 * at[0] / distance * (farther - nearer) / 2e-4

    assert rate(errors(keys, [sensor], 1.2, exact, cells, 8), cells) > 6.5


def test_the_flux_converges_at_fourth_order():
    # The rim is held at 2 + x, which the source keeps at rest, and a mode swings about it.
    keys = box(2) | {
        "initial_displacement": "2 + x + sin(pi*x)*sin(2*pi*y)",
        "potential": 7,
        "source": "7*(2 + x)",
    }
    sensors, cells = np.array([[2, 0.31], [0.4, 0]]), (32, 64)
    slope = np.pi * np.array([np.sin(0.62 * np.pi), -2 * np.sin(0.4 * np.pi)])
    omega = np.sqrt(2.25 * 5 * np.pi**2 + 7)
    found = errors(keys, sensors, 2, lambda t: [1, 0] + slope * np.cos(omega * t), cells, 4)
    assert 3.7 < rate(found, cells) < 4.6


def test_the_fourth_order_is_as_exact_as_two_grids_and_states_the_same_error():
    keys = {"domain": [[0, 1], [0, 1]], "initial_displacement": "sin(pi*x)*sin(2*pi*y)"}
    model, t = Solved(keys, [[1, 0.3]], 8, 1).model, np.linspace(0, 2, 50)
    record = SimpleNamespace(t=t, sensors=np.array([[1, 0.3]]), faces=np.array([1]))
    exact = -np.pi * np.sin(0.6 * np.pi) * np.cos(np.sqrt(5) * np.pi * t)[:, None]
    fourth, extrapolated = (
        kind(model, record, Grid.even(model.sides, 48), Ceiling(), lambda: None).solve(model.medium)
        for kind in (FourthOrderSolver, ExtrapolatedSolver)
    )
    stated = np.linalg.norm(fourth.error)
    assert np.linalg.norm(fourth.flux - exact) < 0.2 * stated
    assert 0.7 * stated < np.linalg.norm(extrapolated.error) < 1.4 * stated


def test_a_curved_body_has_no_scheme_of_fourth_order():
    with pytest.raises(ValueError, match="order 4"):
        Solved(box(2) | {"inside": "x + y < 2.5"}, [[0, 0.5]], 16, 1, order=4)
