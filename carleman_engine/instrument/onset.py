"""Recognise a clock that is off by more than a fit would find."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from carleman_engine.instrument.observation import Instrument
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_mean

# Shares of its largest swing at which a record has clearly begun to move.
SWINGS = (0.04, 0.08)
# Crossings. A fit finds a smaller delay by itself.
CAPTURED = 0.025
# The record is averaged over this many crossings, so that noise does not pass for a swing.
SMOOTHING = 0.01
# Of the largest swing. A parabola through the first of SWINGS moves by twice this.
STILL = 0.004


def late_release(t: Array, measured: Array, expected: Array) -> float:
    """How late the record moves against a rough model of it, or 0. Both are samples × sensors."""
    if not np.isfinite(expected).all() or len(t) < 10:
        return 0.0
    width = max(1, round(SMOOTHING * len(t) / (t[-1] - t[0])))
    ours, theirs = (_swing(moving_mean(each, width)) for each in (measured, expected))
    # Noise alone swings this much.
    ours = np.maximum(ours - np.median(ours[: 3 * width + 2]), 0)
    size = min(ours.max(), theirs.max())
    (first, second), (due, next_due) = (
        [t[np.argmax(swing > share * size)] for share in SWINGS] for swing in (ours, theirs)
    )
    rise, delay = next_due - due, first - due
    if due > 4 * rise:  # A pulse, whose own width is how far a fit reaches.
        return float(delay) if abs(delay) > min(CAPTURED, 4 * rise + 2 * SMOOTHING / width) else 0.0
    # The model misjudges how fast the record rises, but from a release both rise from one point.
    release = first - due * (second - first) / (rise or 1.0)
    return float(release) if min(delay, release) > CAPTURED else 0.0


def rests_until(t: Array, measured: Array, release: float) -> bool:
    """Whether the record stands still for most of that time, and does not just start slowly."""
    first, second = (int(np.searchsorted(t, share * release)) for share in (0.3, 0.6))
    if not 0 < first < second:
        return False
    moved = np.linalg.norm(measured[first:second].mean(axis=0) - measured[:first].mean(axis=0))
    return bool(moved < STILL * _swing(measured).max())


def released_at(
    instruments: Sequence[Instrument], delays: Sequence[float]
) -> tuple[list[Instrument], Calibration]:
    """Instruments that allow for these delays, and a calibration that starts from them."""
    allowing = [
        replace(instrument, response=instrument.response.allowing(abs(delay)))
        for instrument, delay in zip(instruments, delays, strict=True)
    ]
    pairs = zip((instrument.response.delay for instrument in allowing), delays, strict=True)
    return allowing, Calibration.starting_at({term: delay for term, delay in pairs if term})


def _swing(samples: Array) -> Array:
    return np.asarray(np.linalg.norm(samples - samples[:2].mean(axis=0), axis=1))
