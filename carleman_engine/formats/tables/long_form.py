"""Turn a long table, with one row for each time and sensor, into samples × sensors."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.places import Places
from carleman_engine.formats.rows import conflict, skip_notices
from carleman_engine.numerics.arrays import Array, Indices

# Values that differ by less than this share of their size differ only by rounding.
_SAME = 1e-12
_SAME_PLACE = 1e-9
_FEWEST_SAMPLES = 4


def looks_long(t: Array, points: Array) -> bool:
    """Whether the rows are a few points that recur at each of several times."""
    finite = np.isfinite(t) & np.isfinite(points).all(axis=1)
    times = len(np.unique(t[finite]))
    if not _FEWEST_SAMPLES <= times <= len(t) / 1.5:
        return False
    sensors = len(_group_points(points[finite])[0])
    return sensors > 1 and times * sensors <= 1.25 * len(t)


def pivot(
    t: Array, points: Array, flux: Array, lines: Indices
) -> tuple[Array, Array, Array, tuple[Notice, ...]]:
    """Times, flux, sensors and warnings. Sensors are sorted, and an absent pair is NaN."""
    placed = np.isfinite(t) & np.isfinite(points).all(axis=1)
    notices = skip_notices(~placed, Places(lines, len(t)), len(t))
    t, points, flux, lines = t[placed], points[placed], flux[placed], lines[placed]
    times, row = _group(t, _SAME)
    sensors, column = _group_points(points)
    if len(sensors) > len(t) / 2:
        raise fault(
            f"The {len(t)} rows give {len(sensors)} different sensors. In a long table x, y and z "
            "are the fixed position of a sensor. Rename those columns if they are something else."
        )
    pairs = column * len(times) + row
    order = np.argsort(pairs, kind="stable")
    order = order[np.isfinite(flux[order])]
    repeated = np.diff(pairs[order]) == 0
    differs = repeated & ~np.isclose(flux[order[1:]], flux[order[:-1]], rtol=_SAME, atol=0)
    if differs.any():
        first, second = order[differs.argmax() :][:2]
        hint = " If these are two sensors, give every coordinate a column: x, y, z."
        raise conflict(Places(lines, len(t)), first, second, t[first], hint)
    if len(times) * len(sensors) > 1.5 * len(t):
        order = order[np.concatenate([[True], ~repeated])[: len(order)]]
        times, table, notice = _on_one_clock(t[order], column[order], flux[order], len(sensors))
        return times, table, sensors, (*notices, notice)
    table = np.full((len(times), len(sensors)), np.nan)
    table[row[order], column[order]] = flux[order]
    return times, table, sensors, notices


def _group(values: Array, tolerance: float) -> tuple[Array, Indices]:
    """The distinct values, and which of them each value is."""
    distinct, index = np.unique(values, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > tolerance * np.abs(distinct).max()
    return distinct[new], (np.cumsum(new) - 1)[index]


def _group_points(points: Array) -> tuple[Array, Indices]:
    """As `np.unique(axis=0)`, which is ten times slower."""
    label = np.zeros(len(points), dtype=np.int64)
    rounded = np.empty_like(points)
    for axis, coordinates in enumerate(points.T):
        distinct, index = _group(coordinates, _SAME_PLACE)
        rounded[:, axis] = distinct[index]
        label = np.unique(label * len(distinct) + index, return_inverse=True)[1]
    sensors = np.empty((label.max() + 1, points.shape[1]))
    sensors[label] = rounded
    return sensors, label


def _on_one_clock(
    t: Array, column: Indices, flux: Array, count: int
) -> tuple[Array, Array, Notice]:
    """For sensors that were read in turn. The rows come sorted by sensor, then by time."""
    from scipy.interpolate import CubicSpline  # slow to import

    cuts = np.searchsorted(column, np.arange(1, count))
    clocks, records = np.split(t, cuts), np.split(flux, cuts)
    shortest, longest = min(clocks, key=len), max(clocks, key=len)
    problem = fault(
        "The sensors were sampled at different times, and cover too little of the same span to "
        "be put on one clock. Delete the sensors with short or broken records."
    )
    if len(shortest) < max(_FEWEST_SAMPLES, len(longest) / 16):
        raise problem
    start, end = max(clock[0] for clock in clocks), min(clock[-1] for clock in clocks)
    times = longest[(longest >= start) & (longest <= end)]
    broken = any(np.diff(clock).max() > 8 * np.median(np.diff(clock)) for clock in clocks)
    if broken or len(times) < len(longest) / 2:
        raise problem
    if np.abs(flux).max() > 1e30:
        raise fault("The flux holds overloads or numbers above 1e30. Delete those rows.")
    columns = [CubicSpline(*record)(times) for record in zip(clocks, records, strict=True)]
    notice = Notice(
        "samples_skipped",
        f"The sensors were sampled at different times. They were interpolated to {len(times)} "
        f"common times from {times[0]:g} to {times[-1]:g}, and samples outside that span were "
        "skipped. Sample all sensors together to avoid this.",
    )
    return times, np.column_stack(columns), notice
