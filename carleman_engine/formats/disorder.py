"""Tell rows that are merely out of order from a clock that is broken, and name the cause."""

import numpy as np

from carleman_engine.formats.places import Places
from carleman_engine.numerics.arrays import Array, Indices

_SHUFFLED = 1 / 8
"""If the time turns round at more than this share of the rows, they have no order to break."""
_FEWEST_IN_A_RUN = 3
_NEIGHBOURS = 2
"""So many rows may a sample of an uneven clock be out of place."""
_ROUNDING = 0.2
"""Of a step."""


def refuse_broken_order(t: Array, flux: Array, places: Places) -> None:
    """Sorting must restore one clock. It must not weave two runs or two units together."""
    rows = np.flatnonzero(np.isfinite(t))
    steps = np.diff(t[rows])
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if not 0 < min(falls, rises) <= max(1, _SHUFFLED * len(steps)):
        return
    rows = rows[::-1] if falls > rises else rows
    rows = _without_copies(t, flux, rows)
    times = t[rows]
    turns = 1 + np.flatnonzero(np.diff(times) < 0)
    if not len(turns):
        return
    turn, run = turns[0], np.split(times, turns)[1]
    before, place = times[turn - 1], int(rows[turn])
    quarter = (before - times[0]) / 4
    starts_again = abs(run[0] - times[0]) <= quarter < run[-1] - times[0]
    if starts_again and min(turn, len(run)) >= _FEWEST_IN_A_RUN and run[1] - run[0] <= 2 * quarter:
        raise places.fault(
            place,
            f"The time starts again here: the file holds {len(turns) + 1} runs, stacked one below "
            "the other, or its clock was reset. Save each run as a file, and list them as "
            "`experiments`. If they are sensors of one run, give each a column.",
        )
    is_stray_repeat = len(turns) == len(run) == 1 and run[0] in times[:turn]
    if not (is_stray_repeat or _sorts_to_one_clock(times)):
        raise places.fault(
            place,
            f"The clock runs backwards here, from {before:.12g} to {run[0]:.12g}. It may have "
            "been reset or have wrapped round, or the times may change their unit. Correct "
            "them. If the rows are only out of order, sort them.",
        )


def _without_copies(t: Array, flux: Array, rows: Indices) -> Indices:
    _, first, group = np.unique(t[rows], return_index=True, return_inverse=True)
    original = rows[first[group]]
    differs = (np.abs(flux[rows] - flux[original]) > 1e-12 * np.abs(flux[rows])).any(axis=1)
    return np.asarray(rows[(rows == original) | differs])


def _sorts_to_one_clock(times: Array) -> bool:
    order, as_written = np.argsort(times, kind="stable"), np.diff(times)
    if not (as_written > 0).any():  # Without its copies, the clock only falls.
        return True
    step = np.median(as_written[as_written > 0])
    if np.mean(np.abs(as_written / step - 1) < _ROUNDING) < 0.75:
        return bool(np.abs(order - np.arange(len(order))).max() <= _NEIGHBOURS)
    # An even clock may lack a few rows.
    counts = np.diff(times[order]) / step
    return bool((np.abs(counts - np.clip(np.round(counts), 1, 4)) < _ROUNDING).all())


def refuse_repeated_times(t: Array, flux: Array, rows: Indices, places: Places) -> None:
    """For sorted times that recur with other values, if there is a pattern in how they do."""
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf) > 0)
    counts = np.diff(starts, append=len(t))
    if len(starts) < 2 or np.count_nonzero(counts > 1) < 2 or (np.diff(rows) < 0).any():
        return
    first = starts[(counts > 1).argmax()] + 1
    if np.mean(counts == 2) > 0.9:
        pairs = starts[counts == 2]
        rise = flux[pairs + 1] - flux[pairs]
        if not (rise > 0).any() or not (rise < 0).any():
            raise places.fault(
                int(rows[first]),
                "Each time has two rows, a low and a high value: the min-max pairs of peak "
                "detection or of an envelope. Record again with plain sampling or averaging. If "
                "they are two sensors, give each a column.",
            )
    step = float(np.polyfit(np.arange(len(t)), t, 1)[0])
    if start_of_even_clock(t, step, slack=step) is not None:
        raise places.fault(
            int(rows[first]),
            f"Neighbouring rows have the same time, {t[first]:.12g}: the times are rounded to too "
            f"few digits for samples about {step:.3g} apart. Give the exact sample_interval in the "
            "problem, or save the times with more digits. If each row is one sensor, name the "
            "columns t, x, y, flux.",
        )


def start_of_even_clock(t: Array, step: float, slack: float = 0.0) -> float | None:
    """That of a clock with this step which rounds to the rising times `t`, if there is one."""
    levels, level = np.unique(t, return_inverse=True)
    if len(levels) < 2:
        return None
    gaps = np.pad(np.diff(levels), 1)
    half = np.maximum(gaps[:-1], gaps[1:])[level] / 2 + slack
    starts = t - step * np.arange(len(t))
    low, high = (starts - half).max(), (starts + half).min()
    return float(np.clip(t[0], low, high)) if low <= high + 1e-6 * step else None
