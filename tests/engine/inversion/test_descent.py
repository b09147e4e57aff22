"""L-BFGS on sums of squares whose minimum is known."""

import numpy as np
import pytest

from carleman_engine.inversion.descent import descend


def test_it_follows_a_curved_valley_and_never_climbs():
    def rosenbrock(point):
        x, y = point
        residual = np.array([10 * (y - x * x), 1 - x])
        return residual @ residual / 2, residual @ [[-20 * x, 10], [-1, 0]]

    points, values = zip(*descend(rosenbrock, np.array([-1.2, 1]), 100), strict=True)
    assert points[-1] == pytest.approx([1, 1], abs=1e-6)
    assert (np.diff(values) < 0).all()


def test_the_exact_preconditioner_needs_one_step():
    curvature = np.geomspace(1, 1e8, 20)

    def bowl(point):
        return curvature @ (point - 1) ** 2 / 2, curvature * (point - 1)

    point, _ = next(descend(bowl, np.zeros(20), 1, lambda gradient: gradient / curvature, 1.0))
    assert point == pytest.approx(1)


def test_it_backs_away_from_an_overflow():
    def cliff(point):
        return (np.nan, np.nan * point) if point[0] > 2 else ((point[0] - 1) ** 2, 2 * (point - 1))

    *_, (point, _) = descend(cliff, np.zeros(1), 10, first_length=100)
    assert point == pytest.approx(1)


def test_it_takes_no_step_from_a_minimum():
    assert not list(descend(lambda point: (point @ point, 2 * point), np.zeros(3), 5))
