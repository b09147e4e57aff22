"""A drive that nobody knows, as a short sum of splines around the record's first swing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.filters import moving_mean
from carleman_engine.physics.sections.hypothesis import Number

# The first swing is the first to reach this share of the largest. An open end doubles an echo.
FIRST_SWING = 0.25
# In widths of the swing. The drive may be anything within the first, and dies away beyond it over
# the second before the swing. After it, a blow is over as soon, and an instrument's edge rings on.
CORE, FADING, RINGING = 1.0, 0.25, 3.0
# Of the peak, where the core ends, and where the drive is taken to have ended.
SKIRT, ENDED = 0.2, 2e-3
# In half periods of the highest frequency. Cubic splines this close pass it with an error of 2%.
KNOT_SPACING = 0.7
# A swing that is no sooner over than this share of the record leaves no room for an echo.
LONGEST_SWING = 0.15
# A wave has been a step if after so many widths the record keeps half of its height.
SETTLED = 2.5


@dataclass(frozen=True)
class UnknownDrive:
    knots: Array
    spacing: float
    numbers: list[Number]
    """The coefficient of each spline."""
    middle: float
    width: float
    """Of the first swing."""
    is_step: bool
    """Whether the splines make up its rate of change."""

    @classmethod
    def of(cls, t: Array, direct: Array, bandwidth: float, pointer: str, *, is_blow: bool) -> Self:
        """`direct` is the record in the drive's own terms, as it would be with no echo."""
        spacing = KNOT_SPACING * np.pi / bandwidth
        smooth = moving_mean(direct, max(1, round(spacing * len(t) / np.ptp(t))) | 1)
        rate = np.gradient(smooth, t)
        middle, width, _ = _first_swing(t, rate)
        rest = np.interp(middle - SETTLED * width, t, smooth)
        later = np.interp(middle + width * np.linspace(0.5, SETTLED, 9), t, smooth) - rest
        is_step = not is_blow and bool(later[-1] / later[np.abs(later).argmax()] > 0.5)
        swing = (
            rate if is_step else smooth - np.median(smooth[: max(3, int(np.sum(t < middle) / 2))])
        )
        middle, width, peak = _first_swing(t, swing)
        width = max(width, spacing)
        if middle - t[0] < width / 2 or width > LONGEST_SWING * np.ptp(t):
            raise InputError.at(
                pointer,
                "The drive can be found only from a record that starts at rest, and then shows it "
                "as a short swing before any echo. Record from before it and for longer, check "
                "time_zero, or give the drive as a formula in t.",
            )
        after, spans = FADING if is_blow else RINGING, np.log(SKIRT / ENDED)
        first, last = (
            middle - width * (CORE + FADING * spans),
            middle + width * (CORE + after * spans),
        )
        knots = np.arange(max(first, -spacing), last, spacing)
        beyond = np.abs(knots - middle) / width - CORE
        skirts = SKIRT * np.exp(-beyond / np.where(knots < middle, FADING, after))
        deviations = abs(peak) * np.where(beyond < 0, 1, skirts)
        values = np.interp(knots, t, swing) * (beyond < 0.5)
        numbers = [Number(value, 0.0, size) for value, size in zip(values, deviations, strict=True)]
        return cls(knots, spacing, numbers, middle, width, is_step)

    def spectra(self, s: ComplexArray) -> ComplexArray:
        """Splines × frequencies: their Laplace transforms."""
        half = s * self.spacing / 2
        shape = self.spacing * (np.sinh(half) / half) ** 4 / s**self.is_step
        return np.asarray(shape * np.exp(-np.outer(self.knots, s)))


def _first_swing(t: Array, values: Array) -> tuple[float, float, float]:
    """The middle of the span in which it passes half of its peak, that span, and the peak."""
    first = int(np.argmax(np.abs(values) >= FIRST_SWING * np.abs(values).max()))
    heights = values * np.sign(values[first])
    falls = np.flatnonzero(heights[first:] < np.maximum.accumulate(heights[first:]) / 2)
    last = first + falls[0] if len(falls) else len(t) - 1
    top = first + int(heights[first : last + 1].argmax())
    lows = np.flatnonzero(heights[:top] < heights[top] / 2)
    start = (t[lows[-1]] + t[lows[-1] + 1]) / 2 if len(lows) else t[0]
    end = (t[last - 1] + t[last]) / 2
    return float(start + end) / 2, float(end - start), float(values[top])
