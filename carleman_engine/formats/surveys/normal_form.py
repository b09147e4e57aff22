"""Check a survey, and put it in order."""

from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.faults import array_fault, fault
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.rows import LARGEST
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.wording import counted

GAP = complex(np.nan, np.nan)
MOST_ENTRIES = 50_000_000
"""Frequencies × sources × sensors. A stray number in a short table must not fill the memory."""
SAME_POINT = 1e-4
"""Of the largest coordinate. A file may hold its points with four digits."""

IN_TIME = (
    "This is a survey in time, and only surveys over frequency can be inverted. Take the Fourier "
    "transform of each trace, with exp(-iωt) as np.fft.rfft has it, and give `frequency` and a "
    "complex `value` at a few frequencies that the pulse holds."
)


def normalise_survey(survey: Survey) -> Survey:
    """It may have been built from lists, in any order and with gaps."""
    frequency = real_array(survey.frequency, "frequency")
    if frequency.size not in frequency.shape:
        raise array_fault("frequency", f"frequency has shape {frequency.shape}. Give one list.")
    frequency = frequency.ravel()
    if not ((frequency >= 0) & (frequency < LARGEST)).all():
        raise array_fault(
            "frequency",
            "Every frequency of a survey must be a positive number. Fill in any that is missing, "
            "and leave out the negative ones, which mirror the others.",
        )
    given = complex_array(survey.value, "value")
    value = _with_three_axes(given, len(frequency), survey)
    background = None
    if survey.background is not None:
        background = complex_array(survey.background, "background")
        if background.shape != given.shape:
            raise array_fault(
                "background",
                f"background has shape {background.shape}, and value {given.shape}. Give the "
                "same survey without the object, with NaN where a pair was not measured.",
            )
        background = background.reshape(value.shape)
    value, on_zeros = _without_zeros(value)
    rows, on_rows = _measured_rows(frequency, value)
    return replace(
        survey,
        frequency=frequency[rows],
        value=value[rows],
        sources=_points(survey.sources, "sources", value.shape, 1),
        sensors=_points(survey.sensors, "sensors", value.shape, 2),
        background=None if background is None else background[rows],
        warnings=(*survey.warnings, *on_zeros, *on_rows),
    )


def complex_array(values: Any, name: str) -> ComplexArray:
    """In double precision, with both parts NaN for a gap or a fill value."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufcO":
            raise TypeError
        with np.errstate(all="ignore"):
            array = array.astype(complex, copy=False)
    except (ValueError, TypeError, OverflowError):
        raise array_fault(
            name, f"{name} must hold only complex numbers in equal rows, with NaN for a gap."
        ) from None
    parts = mark_gaps(np.ascontiguousarray(array).view(float).ravel())
    is_gap = np.isnan(parts).reshape(*array.shape, 2).any(axis=-1) | np.ma.getmask(values)
    if (np.maximum(abs(array.real), abs(array.imag))[~is_gap] > LARGEST).any():
        raise array_fault(
            name, f"{name} holds numbers above {LARGEST:g}. Put NaN there, or rescale it."
        )
    return np.where(is_gap, GAP, array) if is_gap.any() else array


def require_room(shape: tuple[int, ...]) -> None:
    frequencies, sources, sensors = shape
    if frequencies * sources * sensors > MOST_ENTRIES:
        raise fault(
            f"{frequencies:,} frequencies × {sources:,} sources × {sensors:,} sensors are more "
            f"than the {MOST_ENTRIES:,} values that a survey may have. Keep fewer frequencies. In "
            "a table, check which column is which, and number sources and sensors 1, 2, 3."
        )


def _with_three_axes(value: ComplexArray, count: int, survey: Survey) -> ComplexArray:
    """MATLAB and `squeeze` drop an axis of length 1."""
    shape = value.shape
    if value.ndim == 2 and count == 1:
        value = value[np.newaxis]
    elif value.ndim == 2 and survey.sources is not None and np.size(survey.sources) <= 3:
        value = value[:, np.newaxis]
    elif value.ndim == 2 and survey.sensors is not None and np.size(survey.sensors) <= 3:
        value = value[..., np.newaxis]
    if value.ndim != 3 or len(value) != count or not value.size:
        raise array_fault(
            "value",
            f"value has shape {shape}, and there are {count} frequencies. Give it the axes "
            "frequencies × sources × sensors, in that order.",
        )
    require_room(value.shape)
    return value


def _without_zeros(value: ComplexArray) -> tuple[ComplexArray, tuple[Notice, ...]]:
    """No wave is exactly 0, but an array that was never filled is."""
    if not (count := np.count_nonzero(is_zero := value == 0)):
        return value, ()
    message = (
        f"{count:,} of {value.size:,} values are exactly 0, and are taken as not measured. Put NaN "
        "there to say so."
    )
    return np.where(is_zero, GAP, value), (Notice("samples_skipped", message),)


def _measured_rows(frequency: Array, value: ComplexArray) -> tuple[Any, tuple[Notice, ...]]:
    """An index that puts the frequencies in order, without those that hold nothing."""
    rows = np.argsort(frequency, kind="stable")
    if (repeats := np.diff(frequency[rows]) == 0).any():
        raise array_fault(
            "frequency",
            f"The frequency {frequency[rows[repeats.argmax()]]:.12g} is given twice. Keep one "
            "sweep, or save the frequencies with more digits.",
        )
    is_empty = np.isnan(value).all(axis=(1, 2)) | (frequency == 0)
    if is_empty.all():
        raise array_fault("value", "Every value is 0 or missing. Check that it was saved in full.")
    if is_empty.any():
        message = (
            f"{is_empty.sum()} of the {len(rows)} frequencies hold no wave, and are left out. The "
            f"first is {frequency[is_empty].min():.6g}."
        )
        return rows[~is_empty[rows]], (Notice("samples_skipped", message),)
    return (slice(None) if (np.diff(rows) > 0).all() else rows), ()


def _points(given: Any, name: str, shape: tuple[int, ...], axis: int) -> Array | None:
    if given is None:
        return None
    points = np.atleast_2d(real_array(given, name))
    if not (np.abs(points) < LARGEST).all():
        raise array_fault(name, f"A coordinate in {name} is not finite. Give a number there.")
    for table in (points, points.T):
        if table.ndim == 2 and len(table) == shape[axis] and table.shape[1] <= 3:
            return np.ascontiguousarray(table)
    raise _miscounted(name, points.shape, shape, axis)


def _miscounted(name: str, given: tuple[int, ...], shape: tuple[int, ...], axis: int) -> InputError:
    is_swapped = shape[3 - axis] == max(given)
    return array_fault(
        name,
        f"{name} has shape {given}, but value has {counted(shape[axis], name[:-1])}, as its axes "
        "are frequencies × sources × sensors. "
        + ("Swap its last two axes." if is_swapped else "Give one point for each."),
    )
