"""The leapfrog scheme in curved bodies, against closed forms."""

import numpy as np
import pytest
from scipy import special

from carleman_engine.numerics.body import directions
from tests.engine.waves.solvers import Solved, circle, errors, rate

DISC = {"domain": [[-2, 2], [-2, 2]], "inside": "x^2 + y^2 < 4", "wave_speed": 3.0}


def bessel_mode(order, number):
    k = special.jn_zeros(order, number)[-1] / 2
    return k, lambda x, y: special.jv(order, k * np.hypot(x, y)) * np.cos(order * np.arctan2(y, x))


@pytest.mark.parametrize(("order", "number"), [(0, 2), (3, 1)])
def test_flux_of_a_bessel_mode_converges_at_second_order(order, number):
    k, shape = bessel_mode(order, number)
    sensors, cells = circle(2, 28), (30, 45, 67, 100)
    slope = k * special.jvp(order, 2 * k) * np.cos(order * np.arctan2(*sensors.T[::-1]))
    keys = DISC | {"initial_displacement": shape, "potential": 5}
    found = errors(keys, sensors, 2, lambda t: slope * np.cos(np.sqrt(9 * k**2 + 5) * t), cells)
    assert 1.8 < rate(found, cells) < 2.6
    assert found[-1] < 4e-3


def test_values_inside_a_disc_converge_at_second_order():
    k, shape = bessel_mode(1, 2)
    sensors, cells = np.vstack([circle(1.97, 7), circle(0.8, 5)]), (30, 45, 67, 100)
    keys = DISC | {"initial_displacement": shape, "measured": "value"}
    found = errors(keys, sensors, 2, lambda t: shape(*sensors.T) * np.cos(3 * k * t), cells)
    assert 1.8 < rate(found, cells) < 2.6


def test_flux_of_a_ball_converges_at_second_order():
    keys = {
        "domain": [[-1, 1]] * 3,
        "inside": "x^2 + y^2 + z^2 < 1",
        "initial_displacement": lambda x, y, z: np.sinc(np.sqrt(x**2 + y**2 + z**2)),
    }
    cells = (16, 25, 40)
    found = errors(keys, directions(3, 20), 2, lambda t: -np.cos(np.pi * t) * np.ones(20), cells)
    assert 1.8 < rate(found, cells) < 3


def test_a_ring_with_a_moving_rim_a_varying_speed_and_damping_converges_at_second_order():
    shape, speed, motion = "(2 + sin(3*x)*cos(2*y))", "(1 + 0.4*y)", "exp(-0.3*t)*cos(2*t)"
    keys = {
        "domain": [[-0.5, 0.5], [-0.5, 0.5]],
        "inside": "0.2^2 < x^2 + y^2 < 0.5^2",
        "wave_speed": speed,
        "damping": 0.6,
        "potential": f"4.09 - 13*{speed}^2*({shape} - 2)/{shape}",
        "initial_displacement": shape,
        "initial_velocity": f"-0.3*{shape}",
        "boundary_value": f"{motion}*{shape}",
    }
    sensors, cells = np.vstack([circle(0.5, 13), circle(0.2, 7)]), (30, 45, 67, 100)
    x, y = sensors.T
    slope = 3 * np.cos(3 * x) * np.cos(2 * y) * x - 2 * np.sin(3 * x) * np.sin(2 * y) * y
    slope /= np.repeat([0.5, -0.2], [13, 7])
    found = errors(keys, sensors, 1.5, lambda t: slope * np.exp(-0.3 * t) * np.cos(2 * t), cells)
    assert 1.8 < rate(found, cells) < 3


def test_a_half_disc_with_a_free_diameter_moves_as_the_whole_disc():
    k, shape = bessel_mode(2, 1)
    keys = DISC | {"domain": [[-2, 2], [0, 2]], "boundaries": {"y_low": "free"}}
    sensors, cells = circle(2, 22)[1:11], (30, 46, 68, 100)
    slope = k * special.jvp(2, 2 * k) * np.cos(2 * np.arctan2(*sensors.T[::-1]))
    keys |= {"initial_displacement": shape}
    found = errors(keys, sensors, 2, lambda t: slope * np.cos(3 * k * t), cells)
    assert 1.8 < rate(found, cells) < 2.6


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-11])
def test_a_tiny_cut_cell_does_not_shrink_the_time_step(gap):
    # The nodes (±0.4, 0), (0.24, 0.32) and their images are inside by `gap` of a cell.
    radius = 0.4 + gap / 50
    k = special.jn_zeros(0, 1)[0] / radius
    keys = {
        "domain": [[-0.5, 0.5], [-0.5, 0.5]],
        "inside": f"x^2 + y^2 < {radius!r}^2",
        "initial_displacement": lambda x, y: special.j0(k * np.hypot(x, y)),
    }
    run = Solved(keys, circle(radius, 12), 50, 100)
    assert run.solver.time_step == pytest.approx(1 / 50 / np.sqrt(2))
    flux, size = run.record(), k * special.j1(k * radius)
    assert np.abs(flux[:150] + size * np.cos(k * run.t[:150])).max() < 0.01 * size
    assert np.abs(flux).max() < 1.02 * size
