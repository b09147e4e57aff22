"""The noise in a record, as variance = absolute² + relative² · flux²."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.filters import moving_mean

ORDER = 4
"""Of the differences that remove the signal and leave the noise."""
MOST_DIFFERENCES = 20_000
# Beyond 3.5 deviations a difference is taken for a kink in the signal.
OUTLIER = 3.5**2
KEPT_VARIANCE = 0.9939  # of a normal law cut there
MEDIAN_SQUARE = 0.4549  # of a standard normal law
AVERAGE_COUNTS = (800, 400, 200, 100, 50)
# Three widths span a factor of 4. What a signal leaves in averages grows by far more than this over
# that span, and what correlated noise leaves does not.
PLATEAU = 1.6
# So few averages scatter by a tenth, and that must not pass for correlation.
CHANCE = 1.3
RELATIVE_SHARES = (0.0, 0.2, 0.5, 0.8, 0.95, 0.995)


@dataclass(frozen=True)
class NoiseLevel:
    absolute: float
    relative: float

    def deviation(self, flux: Array) -> Array:
        return np.sqrt(self.absolute**2 + self.relative**2 * local_power(flux))


def local_power(flux: Array) -> Array:
    """flux², averaged so that a sample's own noise hardly moves its weight."""
    width = max(3, len(flux) // 100) | 1
    # The filter keeps a running sum, whose rounding can turn negative.
    return np.asarray(np.maximum(moving_mean(flux**2, width, "edge"), 0))


def estimate_noise(t: Array, flux: Array, is_clipped: Mask | None = None) -> NoiseLevel:
    """The most likely level, judged by high differences in time."""
    scale = float(np.sqrt(np.mean(flux**2)))
    if len(t) <= 2 * ORDER or scale == 0:
        return NoiseLevel(0.0, 0.0)
    starts = np.arange(0, len(t) - ORDER, 1 + flux.size // MOST_DIFFERENCES)
    squares = (unit_differences(t, flux / scale, starts) ** 2).ravel()
    power = local_power(flux / scale)[starts + ORDER // 2].ravel()
    if is_clipped is not None and not (is_flat := is_clipped[starts + ORDER // 2].ravel()).all():
        squares, power = squares[~is_flat], power[~is_flat]
    fits = [(*_fit(squares, 1 - share + share * power), share) for share in RELATIVE_SHARES]
    _, variance, share = min(fits)
    return NoiseLevel(scale * (variance * (1 - share)) ** 0.5, (variance * share) ** 0.5)


def correlation_factor(t: Array, flux: Array, deviation: Array) -> float:
    """How much more noise is left in averages of many samples than independent ones would leave.

    A sensor of limited bandwidth gives noise that differences of neighbours hardly see. Such noise
    shows the same factor at every width beyond its correlation, which no potential's signal does.
    """
    if not np.all(deviation > 0):
        return 1.0
    counts = [count for count in AVERAGE_COUNTS if len(t) >= 2 * count]
    factors = np.array([_factor_in_averages(t, flux, deviation, count) for count in counts])
    for first in range(len(factors) - 2):
        three = factors[first : first + 3]
        if three.max() < PLATEAU * three.min():
            factor = float(np.median(three))
            return factor if factor > CHANCE else 1.0
    return 1.0


def _factor_in_averages(t: Array, flux: Array, deviation: Array, count: int) -> float:
    size = len(t) // count

    def averages(values: Array) -> Array:
        blocks = values[: count * size].reshape(count, size, *values.shape[1:])
        return np.asarray(blocks.mean(axis=1))

    starts = np.arange(count - ORDER)
    squares = unit_differences(averages(t), averages(flux), starts) ** 2
    expected = averages(deviation**2)[starts + ORDER // 2] / size
    return float(np.sqrt(_fit(squares.ravel(), expected.ravel())[1]))


def spike_heights(flux: Array, deviation: Array) -> Array:
    """How far a lone sample stands off from its four neighbours. 0 for all other samples."""
    heights = np.zeros_like(flux)
    a, b, middle, c, d = (flux[k : len(flux) - 4 + k] for k in range(5))
    if len(flux) > 4:
        low, high = np.minimum.reduce([a, b, c, d]), np.maximum.reduce([a, b, c, d])
        off = np.abs(middle - (b + c) / 2)
        heights[2:-2] = np.where(off > 2 * (high - low) + 6 * deviation[2:-2], off, 0)
    return heights


def unit_differences(t: Array, flux: Array, starts: Indices, order: int = ORDER) -> Array:
    """Divided differences, scaled so that white noise keeps its variance."""
    places = starts[:, None] + np.arange(order + 1)
    times = t[places]
    times = (times - times[:, :1]) / (times[:, -1:] - times[:, :1])
    weights = np.ones_like(times)
    for shift in range(1, order + 1):
        weights /= times - np.roll(times, shift, axis=1)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.asarray(np.einsum("nk,nks->ns", weights, flux[places]))


def _fit(squares: Array, shape: Array) -> tuple[float, float]:
    """The deviance and the factor of variance = factor · shape, with outliers set aside."""
    ratios = squares / shape
    factor = float(np.median(ratios)) / MEDIAN_SQUARE
    for _ in range(2):
        factor = float(ratios[ratios <= OUTLIER * factor].mean()) / KEPT_VARIANCE
    if factor == 0:
        return -np.inf, 0.0
    return float(np.mean(np.minimum(ratios / factor, OUTLIER) + np.log(factor * shape))), factor
