import numpy as np
import pytest

from benchmarks.band import trial
from carleman_engine import Problem, reconstruct, simulate
from tests.engine.auto.runs import codes, is_inside, record, resolved_error, solve

POTENTIAL = "1+sin(5*x)"


def width(result):
    return result.upper - result.lower


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "count"), [("potential-1d", 40), ("potential-2d", 3), ("section", 12)]
)
def test_the_band_holds_most_of_random_bodies_but_not_all(kind, count):
    inside = [trial(kind, 1000 + seed)[0] for seed in range(count)]
    assert 0.9 <= np.mean(inside) < 0.995


def test_the_band_grows_with_the_noise():
    low, high = (solve(record(POTENTIAL, noise=noise)) for noise in (0.01, 0.1))
    assert 4 < width(high).mean() / width(low).mean() < 12


def test_stated_noise_replaces_the_estimate():
    clean = record(POTENTIAL)
    stated = solve(clean, noise={"relative": 0.02})
    assert stated.details["noise"].items() >= {"relative": 0.02, "estimated": False}.items()
    assert width(stated).mean() > 20 * width(solve(clean)).mean()


def test_stated_noise_that_is_far_too_low_is_raised():
    result = solve(record(POTENTIAL, noise=0.1), noise={"relative": 0.001})
    assert result.details["noise"]["raised_by"] == pytest.approx(50, rel=0.2)
    assert is_inside(result, POTENTIAL).mean() > 0.8


def test_a_short_record_gives_the_part_it_determines():
    result = solve(record(POTENTIAL, duration=0.6), potential_bound=3)
    (x,) = result.axes
    assert codes(result) == {"record_too_short"}
    assert x[result.resolved].min() == pytest.approx(0.4, abs=0.03)
    assert resolved_error(result, POTENTIAL) < 0.01
    assert width(result)[x < 0.25].min() > 20 * width(result)[x > 0.5].max()
    assert is_inside(result, POTENTIAL)[x < 0.4].all()


def test_a_short_noisy_record_in_2d_is_not_overfitted():
    potential = "1+sin(3*x+2*y)"
    result = solve(record(potential, 2, duration=0.6, noise=0.01), potential_bound=3)
    assert codes(result) == {"record_too_short"}
    assert result.settings["cells"] == [24, 24]
    assert resolved_error(result, potential) < 0.03


def test_two_sensors_halve_the_record_needed():
    problem = Problem(domain=[[0, 1]], initial_displacement="2+sin(pi*x)", sensors=[[0], [1]])
    result = reconstruct(problem, simulate(problem, POTENTIAL, 0.6, cells=1999))
    assert codes(result) == set()
    assert result.resolved.all()
    assert resolved_error(result, POTENTIAL) < 1e-3


def test_the_band_widens_where_the_displacement_vanishes():
    problem = Problem(domain=[[0, 1]], initial_displacement="sin(2*pi*x)", potential_bound=3)
    result = reconstruct(problem, simulate(problem, POTENTIAL, 1.3, noise=0.002, cells=1999))
    (x,) = result.axes
    assert "displacement_vanishes" in codes(result)
    assert not result.resolved[np.argmin(np.abs(x - 0.5))]
    assert np.interp(0.5, x, width(result)) > 2 * np.interp(0.75, x, width(result))
