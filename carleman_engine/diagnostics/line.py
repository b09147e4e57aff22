"""Warnings on the profile of a line."""

import numpy as np

from carleman_engine.diagnostics.resolution import MANY_UNSEEN
from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Mask

UNUSABLE = 0.15
"""A model that misses this share of the record, where it fits best, describes another body. The
best fits of real objects leave a few percent."""
UNUSABLE_RELEASE = 0.01
"""Most of a release's record is known beforehand, and all that the unknown adds may be no more."""


def fit_warning(
    unexplained: float, words: str, *, is_over_frequency: bool, is_release: bool
) -> Notice | None:
    """`unexplained` is the share of the record that the fit misses, beyond the noise."""
    if unexplained == 0:
        return None
    if unexplained < (UNUSABLE_RELEASE if is_release else UNUSABLE):
        return model_error(unexplained)
    causes = (
        "the columns, and that the time factor is exp(+iωt)"
        if is_over_frequency
        else "the drive, `measured`, the sensors and the record's sign"
    )
    amount = f"{unexplained:.0%} of" if unexplained < 10 else "far more than"
    return Notice(
        "poor_fit",
        f"This {words} does not explain the record: it is off by {amount} the record's size. Do "
        "not rely on it or on its band. Check the domain, wave_speed, boundaries, the units, "
        f"{causes}.",
    )


def model_error(unexplained: float) -> Notice:
    return Notice(
        "model_error",
        f"The record differs from the model by about {100 * unexplained:.2g}% of its size, beyond "
        "its noise, as those of real objects do. That is counted in the band. If you expected "
        "less, check the domain, wave_speed and boundaries, and leave damping out to have the "
        "loss fitted.",
    )


def unseen_warning(x: Array, resolved: Mask) -> Notice | None:
    if (~resolved).mean() <= MANY_UNSEEN:
        return None
    first, last = x[~resolved][[0, -1]]
    return Notice(
        "weak_signal",
        f"The record says too little about {(~resolved).mean():.0%} of the body, between "
        f"x = {first:.3g} and {last:.3g}, so `resolved` is false there. Record for longer or in a "
        "wider band, lower the noise, or add a sensor on that side.",
    )


def range_warning(is_held: Mask, words: str, key: str) -> Notice | None:
    if not is_held.any():
        return None
    return Notice(
        "bound_reached",
        f"The record calls for a {words} outside `{key}` on {np.count_nonzero(is_held)} of "
        f"{is_held.size} nodes, where it is cut off. Widen `{key}`, or leave it out.",
    )
