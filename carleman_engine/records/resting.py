"""The samples from before the release, which show a sensor's zero and its noise."""

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.records.record import Record

# Of the record's peak. Samples that stray more than this, and than their noise, were taken while
# the body was still being displaced.
STRAY, DEVIATIONS = 0.04, 5
# The last of them are compared with the record's first few.
_NEAR = 5


def resting_rows(record: Record, noise: Array, longest: float) -> Array:
    """Rows of time and flux, over at most `longest`. `noise` is that of the first sample."""
    before = record.before
    if before is None:
        return np.zeros((0, 1 + record.flux.shape[1]))
    before = before[np.isfinite(before).all(axis=1) & (before[:, 0] >= -longest)]
    if len(before) < _NEAR:
        return before[:0]
    allowed = STRAY * np.abs(record.flux).max() + DEVIATIONS * noise
    level = np.median(before[-_NEAR:, 1:], axis=0)
    # Padding is constant where a sensor has noise, or jumps at t = 0.
    is_padding = (np.ptp(before[:, 1:], axis=0) == 0) & (noise > 1e-4 * np.abs(record.flux).max())
    if is_padding.any() or (np.abs(level - record.flux[0]) > 2 * allowed).any():
        return before[:0]
    strays = np.flatnonzero((np.abs(before[:, 1:] - level) > allowed).any(axis=1))
    # What follows the last stray sample is still settling, so half of it goes too.
    return before[(strays[-1] + len(before)) // 2 + 1 :] if len(strays) else before
