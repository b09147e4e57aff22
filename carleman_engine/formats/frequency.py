"""Check a response over frequency, and put it in order."""

import numpy as np

from carleman_engine.formats.faults import array_fault, fault
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.frequency_names import stray_unit
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.places import Places
from carleman_engine.formats.rows import LARGEST, skip_notices
from carleman_engine.numerics.arrays import Array, ComplexArray, Indices

COLUMNS = "Give three columns, named frequency (Hz), real and imaginary."
OPTION_LINE = "A Touchstone file needs its whole option line, such as '# GHz S MA R 50'."
_MOST_JOINTS = 0.02
"""Of the rows. More repeats than this are a second sweep, or frequencies with too few digits."""


def normalise_response(
    response: FrequencyResponse, lines: Indices | None = None
) -> FrequencyResponse:
    """It may have been built from lists, in any order and with gaps. `lines` are of its file."""
    frequency = real_array(response.frequency, "frequency")
    if frequency.size not in frequency.shape:
        raise array_fault("frequency", f"frequency has shape {frequency.shape}. Give one list.")
    frequency = frequency.ravel()
    values = _matrices(response.values, len(frequency))
    places = Places(lines, len(frequency))
    if (frequency < 0).any():
        raise places.fault(
            int((frequency < 0).argmax()),
            "The frequency is negative. Delete such rows: they mirror the positive ones.",
        )
    parts = mark_gaps(np.hstack([values.real, values.imag]).reshape(len(values), -1))
    usable = np.isfinite(frequency) & ~np.isnan(parts).any(axis=1)
    notices = skip_notices(~usable, places, len(usable))
    if max(frequency[usable].max(), np.abs(parts[usable]).max()) > LARGEST:
        raise fault(f"The response holds numbers above {LARGEST:g}. Remove them, or rescale it.")
    rows = _distinct_rows(frequency, values, np.flatnonzero(usable), places)
    if len(rows) < 2:
        raise fault("The response has fewer than two frequencies. Export the whole sweep.")
    reference = response.reference_impedance
    return FrequencyResponse(
        frequency[rows],
        values[rows],
        None if reference is None else _reference(reference, values.shape[1]),
        (*response.warnings, *notices),
    )


def refuse_stray_unit(heading: str) -> None:
    """For a column of frequencies that names no unit."""
    if unit := stray_unit(heading):
        raise fault(
            f"The lines above the table mention {unit}, but the column of frequencies names no "
            f"unit. Name it 'frequency ({unit})', or 'frequency (Hz)'. {OPTION_LINE}"
        )


def _matrices(values: object, count: int) -> ComplexArray:
    try:
        array = np.asarray(values, dtype=complex)
    except (ValueError, TypeError, OverflowError):
        raise array_fault(
            "values", "values must hold only complex numbers, in equal rows."
        ) from None
    if array.size == count and count in array.shape:
        return array.reshape(count, 1, 1)
    if array.shape == (count, 2, 2):
        return array
    raise array_fault(
        "values",
        f"The response has shape {array.shape}, but there are {count} frequencies. Give one "
        "number for each frequency, or for two ports one 2 × 2 matrix. The array of a survey is "
        "named value.",
    )


def _distinct_rows(
    frequency: Array, values: ComplexArray, rows: Indices, places: Places
) -> Indices:
    """In order of frequency. Two segments of a sweep may both measure the point where they meet."""
    in_order = bool((np.diff(frequency[rows]) >= 0).all())
    rows = rows[np.argsort(frequency[rows], kind="stable")]
    repeats = np.diff(frequency[rows]) == 0
    differs = repeats & (values[rows[1:]] != values[rows[:-1]]).any(axis=(1, 2))
    if differs.any() and not (in_order and differs.mean() <= _MOST_JOINTS):
        first, second = rows[differs.argmax() :][:2]
        raise places.fault(
            second,
            f"{frequency[first]:.12g} Hz is given two different values, here and at "
            f"{places.name(first)}. Keep one sweep, or save the frequencies with more digits.",
        )
    return np.delete(rows, 1 + np.flatnonzero(repeats))


def _reference(given: object, ports: int) -> Array:
    reference = real_array(given, "reference_impedance").ravel()
    if len(reference) not in (1, ports) or not (np.isfinite(reference) & (reference > 0)).all():
        raise array_fault(
            "reference_impedance",
            "Give the reference impedance as one positive number, or as one for each port.",
        )
    return np.broadcast_to(reference, ports).copy()
