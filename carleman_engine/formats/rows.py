"""Put samples in order of time, without empty rows or repeats, and cut them at the release."""

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.disorder import refuse_broken_order, refuse_repeated_times
from carleman_engine.formats.faults import fault
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.places import Places
from carleman_engine.numerics.arrays import Array, Indices, Mask

MOST_MISSING = 0.25
"""The largest share of a record that may be missing."""

LARGEST = 1e100


def tidy_rows(t: Array, flux: Array, lines: Indices | None = None) -> Measurement:
    """`lines` are the rows' lines in a file. A gap in only some sensors of a row stays NaN."""
    places = Places(lines, len(t))
    flux = mark_gaps(flux)
    usable = np.isfinite(t) & ~np.isnan(flux).all(axis=1)
    notices = skip_notices(~usable & ~(t < 0), places, int(np.sum(~(t < 0))))
    rows = np.flatnonzero(usable)
    if (np.abs(t[rows]) > LARGEST).any() or (np.abs(flux) > LARGEST).any():
        raise fault(f"The record holds numbers above {LARGEST:g}. Remove them, or rescale it.")
    refuse_broken_order(np.where(usable, t, np.nan), flux, places)
    rows = rows[np.argsort(t[rows], kind="stable")]
    t = t[rows]
    if len(t) > 1:
        # A clock that is computed as start + k · step misses zero by a rounding error.
        t[np.abs(t) < 1e-9 * (t[-1] - t[0]) / len(t)] = 0.0
    release = int(np.searchsorted(t, 0.0))
    early, first = np.unique(t[:release], return_index=True)
    before = np.column_stack([early, flux[rows[first]]]) if release else None
    rows, t = rows[release:], t[release:]
    t, flux = _merge_repeats(t, flux[rows], rows, places)
    if len(t) < 2:
        raise fault(
            "The record has fewer than two samples from t = 0 on. Time counts from the release "
            "of the wave. If that is not at 0 on the file's clock, give time_zero in the problem."
        )
    return Measurement(t, flux, warnings=notices, before=before)


def whole_record(measurement: Measurement) -> tuple[Array, Array]:
    """Times and flux, with the samples from before the release."""
    before = measurement.before
    if before is None:
        return measurement.t, measurement.flux
    return np.append(before[:, 0], measurement.t), np.vstack([before[:, 1:], measurement.flux])


def skip_notices(skipped: Mask, places: Places, total: int) -> tuple[Notice, ...]:
    count = np.count_nonzero(skipped)
    if not count:
        return ()
    first = int(skipped.argmax())
    if count > MOST_MISSING * total:
        raise places.fault(
            first,
            f"{count} of {total} samples are empty, not finite or fill values, starting here. "
            "That is too many to skip. Check the export, or give a time_window without them.",
        )
    message = (
        f"Skipped {count} of {total} samples that are empty, not finite or fill values, the first "
        f"at {places.name(first)}. Check the export if you expected none."
    )
    return (Notice("samples_skipped", message),)


def conflict(places: Places, first: int, second: int, time: float, hint: str = "") -> InputError:
    return places.fault(
        second,
        f"t = {time:.12g} is given two different values, here and at {places.name(first)}. "
        f"Keep one of them, or save the times with more digits.{hint}",
    )


def _merge_repeats(t: Array, flux: Array, rows: Indices, places: Places) -> tuple[Array, Array]:
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf) > 0)
    if len(starts) == len(t):
        return t, flux
    lowest, highest = np.fmin.reduceat(flux, starts), np.fmax.reduceat(flux, starts)
    differs = highest - lowest > 1e-12 * np.abs(highest)
    if differs.any():
        refuse_repeated_times(t, flux, rows, places)
        group, column = np.argwhere(differs)[0]
        same_time = np.flatnonzero(t == t[starts[group]])
        values = flux[same_time, column]
        first, second = np.sort(rows[same_time[[np.nanargmin(values), np.nanargmax(values)]]])
        many = places.in_file and len(starts) <= len(t) / 2
        hint = " If each row is one sensor, name the columns t, x, y, flux." if many else ""
        raise conflict(places, first, second, t[starts[group]], hint)
    return t[starts], highest
