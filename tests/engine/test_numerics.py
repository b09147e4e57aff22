"""The filters and splines against SciPy's, which they stand in for."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.interpolate import make_interp_spline

from carleman_engine.numerics.filters import box_mean, moving_mean, moving_sum
from carleman_engine.numerics.splines import cubic_spline, polygon_integral


@pytest.mark.parametrize(("ends", "mode"), [("edge", "nearest"), ("symmetric", "reflect")])
@pytest.mark.parametrize("width", [1, 2, 5, 8, 31])
@pytest.mark.parametrize("shape", [(1,), (7,), (40, 3), (9, 4, 5)])
def test_windows_sit_where_scipy_puts_them(shape, width, ends, mode):
    chance = np.random.default_rng(0)
    values, weights = chance.normal(size=shape), chance.normal(size=width)
    summed = ndimage.correlate1d(values, weights, axis=0, mode=mode)
    mean = ndimage.uniform_filter1d(values, width, axis=0, mode=mode)
    np.testing.assert_allclose(moving_sum(values, weights, ends), summed, atol=1e-13)
    np.testing.assert_allclose(moving_mean(values, width, ends), mean, atol=1e-13)
    np.testing.assert_allclose(
        box_mean(values, width), ndimage.uniform_filter(values, width), atol=1e-13
    )


@pytest.mark.parametrize("shape", [(2,), (3, 2), (4, 1), (5,), (60, 2, 3), (700, 200)])
def test_curves_through_uneven_nodes_are_scipys_also_past_the_ends(shape):
    chance = np.random.default_rng(0)
    nodes, values = np.cumsum(chance.uniform(0.2, 2, shape[0])), chance.normal(size=shape)
    points = np.append(nodes, chance.uniform(nodes[0] - 1, nodes[-1] + 1, 50))
    spline = make_interp_spline(nodes, values, min(3, len(nodes) - 1))
    integral = make_interp_spline(nodes, values, 1).antiderivative()
    np.testing.assert_allclose(cubic_spline(nodes, values, points), spline(points), atol=1e-10)
    np.testing.assert_allclose(
        polygon_integral(nodes, values, points), integral(points), atol=1e-10
    )
