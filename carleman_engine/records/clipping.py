"""Recognise the samples at which an amplifier or a converter reached the end of its range."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.records.noise import MEDIAN_SQUARE, ORDER, unit_differences

# A smooth peak of rounded values stays at its top 2.4 times as long as one step below.
FEWEST_REPEATS, PILE = 4, 4
# Of the record's range: how far below the limit the samples beside a clipped run lie. Less is a
# plateau that the wave itself settles on, and more is a jump.
LEAST_DROP, MOST_DROP = 1e-4, 0.2
# A sensor that sits at one value for longer than this is at rest, or dead.
MOST_SHARE = 0.6


def clipped_samples(flux: Array) -> Mask:
    """Samples × sensors."""
    is_clipped = np.zeros(flux.shape, dtype=bool)
    for signed in (flux, -flux):
        is_top = signed == signed.max(axis=0)
        for sensor in np.flatnonzero(is_top.sum(axis=0) >= FEWEST_REPEATS + PILE):
            if _is_limit(signed[:, sensor], is_top[:, sensor]):
                is_clipped[:, sensor] |= is_top[:, sensor]
    return is_clipped


def _is_limit(values: Array, is_top: Mask) -> bool:
    if is_top.mean() > MOST_SHARE:
        return False
    below = values[~is_top]
    if is_top[0] and not _is_too_still(values[0], below):
        # A record may begin at rest, so only what follows counts.
        values, is_top = values[is_top.argmin() :], is_top[is_top.argmin() :]
    if is_top.sum() < FEWEST_REPEATS + PILE * np.count_nonzero(below == below.max()):
        return False
    is_beside = ~is_top & (np.convolve(is_top, np.ones(7), "same") > 0)
    drop = (values.max() - values[is_beside].mean()) / np.ptp(values)
    return bool(LEAST_DROP < drop < MOST_DROP)


def _is_too_still(level: float, below: Array) -> bool:
    """Whether the noise of the other samples would show at this level, if a sensor rested there."""
    if len(below) <= 2 * ORDER or abs(level) < np.abs(below).max() / 2:
        return False
    starts = np.arange(len(below) - ORDER)
    differences = unit_differences(np.arange(float(len(below))), below[:, np.newaxis], starts)
    noise = np.sqrt(np.median(differences**2) / MEDIAN_SQUARE)
    return bool(noise > max(np.diff(np.unique(below)).min(initial=np.inf), LEAST_DROP * abs(level)))


def clipping_warnings(is_clipped: Mask, values: Array) -> tuple[Notice, ...]:
    """`values` are in the user's unit."""
    if not is_clipped.any():
        return ()
    message = (
        f"{np.count_nonzero(is_clipped)} of {is_clipped.size} samples are clipped at "
        f"{values[is_clipped][0]:.4g}, so they count as a gap. Lower the amplifier's gain, or "
        "widen the converter's range."
    )
    return (Notice("samples_skipped", message),)
