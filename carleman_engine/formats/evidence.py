"""What a column's numbers say about whether it is a clock."""

import numpy as np

from carleman_engine.numerics.arrays import Array

_EVEN = 1.01
"""The largest ratio of two steps of an even clock."""
_MOSTLY = 0.85
_FEWEST_LEVELS = 4


def is_counter(values: Array) -> bool:
    """Whole numbers that rise by one."""
    is_whole = len(values) > 1 and values[0] == np.round(values[0])
    return bool(is_whole and (np.diff(values) == 1).all())


def counts_samples(values: Array) -> bool:
    """A count that passes through 0 may be a time in a unit of its own. Another is an index."""
    return is_counter(values) and bool(values[0] > 0)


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
    if rises_evenly(np.sort(values)):
        return True
    if (steps < 0).all():
        values, steps = values[::-1], -steps[::-1]
        return bool(values[0] >= 0 and _is_irregular(steps))
    forward, falls = steps[steps > 0], steps[steps < 0]
    if len(forward) == len(steps):
        # A smooth signal may rise throughout too, but has no reason to start near 0. If it does,
        # it levels off, where a solver's steps grow.
        from_release = values[0] >= -(values[-1] - values[0]) / 4 and not _levels_off(steps)
        return bool(from_release or _is_steady(steps) or _is_irregular(steps))
    # A signal falls in steps like those in which it rises. A clock falls in a leap.
    if not len(forward) or len(falls) > len(steps) / 8 or (falls > -2 * np.median(forward)).any():
        return False
    return len(forward) > _MOSTLY * len(steps) or (not len(falls) and _is_rounded(values))


def _levels_off(steps: Array) -> bool:
    third = len(steps) // 3
    return third > 2 and bool(steps[:third].sum() > 2 * steps[-third:].sum())


def _is_steady(steps: Array) -> bool:
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.5)


def _is_irregular(steps: Array) -> bool:
    """Each step differs from the last about as much as from any other, as with random times."""
    return bool(np.sum(np.diff(steps) ** 2) >= np.sum((steps - steps.mean()) ** 2))


def _is_rounded(values: Array) -> bool:
    """It stays within its last digit of an even clock."""
    line = np.linspace(values[0], values[-1], len(values))
    gap = np.diff(values).max()
    return bool(np.abs(values - line).max() <= gap <= np.ptp(values) / _FEWEST_LEVELS)
