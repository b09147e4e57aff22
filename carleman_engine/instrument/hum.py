"""Find pure tones in a residual, as peaks of its periodogram."""

from statistics import NormalDist

import numpy as np
from numpy import fft

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import fast_length, moving_median

# The mains and two harmonics.
MOST_TONES = 3
# A slower tone cannot be told from a drift.
FEWEST_CYCLES = 3
# The background is a median over so many frequencies, of which a tone raises four.
BACKGROUND = 21
FALSE_ALARMS = 0.02
# Over the background. Detail that the field lacks is alike in many sensors, and has lower peaks.
LEAST_PEAK = 12.0
# Hum is the same in all sensors but for its size, so a few of them show it.
MOST_SENSORS = 32
_PADDING = 8


def find_hum(t: Array, residual: Array) -> list[float]:
    """Angular frequencies, strongest first. `residual` is samples × sensors."""
    count = len(t)
    if count < 2 * BACKGROUND or not np.isfinite(residual).all():
        return []
    even, step = np.linspace(t[0], t[-1], count, retstep=True)
    chosen = residual.T[:: 1 + residual.shape[1] // MOST_SENSORS]
    series = np.array([np.interp(even, t, column) for column in chosen])
    series = (series - series.mean(axis=1, keepdims=True)) * np.hanning(count)
    size = fast_length(count)
    power = np.sum(np.abs(fft.rfft(series, size)) ** 2, axis=0)
    # A sum of exponential variables follows a gamma law. A median's scatter asks for twice that.
    rare, usual = (_gamma_level(len(series), chance) for chance in (FALSE_ALARMS / len(power), 0.5))
    # Also above it, or the edge of what the field has explained would pass for a tone.
    medians, half = moving_median(power, BACKGROUND), BACKGROUND // 2
    beside = np.pad(medians, half, mode="edge")
    above = np.maximum(medians, beside[2 * half :])
    is_peak = power > max(2 * rare / usual - 1, LEAST_PEAK) * above
    is_peak[1:-1] &= (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    is_peak[:FEWEST_CYCLES] = is_peak[-1] = False
    peaks = np.flatnonzero(is_peak)
    unit, tones = 2 * np.pi / (size * step), []
    for peak in peaks[np.argsort(-power[peaks])][:MOST_TONES]:
        near = peak + np.arange(-_PADDING, _PADDING + 1) / _PADDING
        fine = [np.sum(np.abs(series @ np.exp(-1j * unit * k * even)) ** 2) for k in near]
        best = int(np.clip(np.argmax(fine), 1, len(near) - 2))
        left, middle, right = fine[best - 1 : best + 2]
        vertex = (left - right) / (2 * (left - 2 * middle + right) or 1.0)
        tones.append(float(unit * (near[best] + np.clip(vertex, -1, 1) / _PADDING)))
    return tones


def _gamma_level(terms: int, chance: float) -> float:
    """What a sum of exponentials exceeds with this chance, after Wilson and Hilferty (1931)."""
    spread = 1 / (9 * terms)
    return float(terms * (1 - spread - NormalDist().inv_cdf(chance) * spread**0.5) ** 3)
