import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from carleman_engine.records.noise import correlation_factor, estimate_noise

TIMES = np.linspace(0, 1.3, 6000)


def signal(t):
    return (3 * np.cos(np.pi * t) + 0.3 * np.sin(9 * t))[:, None]


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize(("absolute", "relative"), [(0.02, 0), (0, 0.03), (0.02, 0.02)])
def test_the_level_is_found(absolute, relative, is_even):
    random = np.random.default_rng(0)
    t = TIMES if is_even else np.sort(random.uniform(0, 1.3, len(TIMES)))
    deviation = np.hypot(absolute, relative * signal(t))
    flux = signal(t) + deviation * random.normal(size=deviation.shape)
    found = estimate_noise(t, flux).deviation(flux)
    assert np.median(found / deviation) == pytest.approx(1, abs=0.07)
    assert np.quantile(np.abs(np.log(found / deviation)), 0.8) < 0.2


def test_a_kink_is_not_noise():
    flux = signal(TIMES) + np.abs(TIMES - 0.4)[:, None]
    assert estimate_noise(TIMES, flux).deviation(flux).max() < 1e-10


def test_filtered_noise_is_as_large_in_averages_as_before_the_filter():
    white = 0.05 * np.random.default_rng(0).normal(size=(len(TIMES), 1))
    for noise in (white, gaussian_filter1d(white, 1.5, axis=0)):
        flux = signal(TIMES) + noise
        deviation = estimate_noise(TIMES, flux).deviation(flux)
        raised = deviation * correlation_factor(TIMES, flux, deviation)
        assert raised.mean() == pytest.approx(0.05, rel=0.25)
