"""What a column's numbers say about whether it is a clock."""

import numpy as np

from carleman_engine.arrays import Array

_EVEN = 1.01
"""The largest ratio of two steps of an even clock."""


def is_counter(values: Array) -> bool:
    """Whole numbers that rise by one."""
    is_whole = len(values) > 1 and values[0] == np.round(values[0])
    return bool(is_whole and (np.diff(values) == 1).all())


def counts_samples(values: Array) -> bool:
    """A count that passes through 0 may be a time in a unit of its own. Another is an index."""
    return is_counter(values) and values[0] > 0


def rises_evenly(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) > 3 and steps.min() > 0 and steps.max() < _EVEN * steps.min())


def rises(values: Array) -> bool:
    """Neighbours may be equal, as they are if the times were rounded."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() and steps.any())


def is_monotone(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def could_be_clock(values: Array) -> bool:
    """For a first column that no name vouches for.

    It rises, or does so run after run, or it is an even clock whose rows are in another order.
    A signal's levels are even too, but each of them recurs.
    """
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not len(steps):
        return False
    if (steps > 0).all() or rises_evenly(np.sort(values)):
        return True
    forward, falls = steps[steps > 0], steps[steps < 0]
    if not len(forward):
        return len(values) < 5 and bool(steps.all())
    # A signal that falls does so in steps like those in which it rises. A clock falls in a leap.
    leaps = len(falls) <= len(steps) / 8 and (falls < -2 * np.median(forward)).all()
    is_steady = np.mean(np.abs(forward / np.median(forward) - 1) < 0.05) > 0.5
    return bool(leaps and (is_steady or len(forward) > 0.85 * len(steps)))
