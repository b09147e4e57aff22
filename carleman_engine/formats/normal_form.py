"""Bring arrays of any orientation and type to floats of samples × sensors."""

from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import POINTER, array_fault
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.rows import tidy_rows
from carleman_engine.numerics.arrays import Array


def normalise(measurement: Measurement) -> Measurement:
    """Check a measurement that may have been built from lists, and put its rows in order."""
    measurement = checked_arrays(measurement)
    tidy = tidy_rows(measurement.t, measurement.flux)
    return replace(
        measurement,
        t=tidy.t,
        flux=tidy.flux,
        warnings=(*measurement.warnings, *tidy.warnings),
        before=measurement.before if tidy.before is None else tidy.before,
    )


def checked_arrays(measurement: Measurement) -> Measurement:
    """With floats in the right shapes, and the rows as they are."""
    if not isinstance(measurement, Measurement):
        raise InputError.at(
            POINTER,
            f"Give a Measurement, not {type(measurement).__name__}. "
            "read_measurement() makes one from a file or a mapping.",
        )
    t = real_array(measurement.t, "t")
    if t.size not in t.shape:
        raise array_fault("t", f"t has shape {t.shape}. Give one list of times.")
    flux = _orient_flux(real_array(measurement.flux, "flux"), t.size)
    sensors = measurement.sensors
    if sensors is not None:
        sensors = orient_sensors(real_array(sensors, "sensors"), flux.shape[1])
    before = None if (t < 0).any() else _earlier_rows(measurement.before, flux)
    return replace(measurement, t=t.ravel(), flux=flux, sensors=sensors, before=before)


def _earlier_rows(before: Array | None, flux: Array) -> Array | None:
    """They no longer belong to a measurement whose flux was replaced by other columns."""
    if before is None or not np.size(before):
        return None
    before = real_array(before, "before")
    return before if before.shape[1:] == (1 + flux.shape[1],) else None


def real_array(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise array_fault(
            name, f"The rows of {name} differ in length. Use null for a gap."
        ) from None
    if array.dtype.kind == "c":
        raise array_fault(name, f"{name} is complex. Give its real part, as a record in time.")
    try:
        if array.dtype.kind not in "iufOU" or values is None:
            raise TypeError
        with np.errstate(all="ignore"):
            array = np.atleast_1d(array.astype(float, copy=False))
    except (ValueError, TypeError, OverflowError):
        raise array_fault(
            name, f"{name} must hold only numbers, with null or NaN for a gap."
        ) from None
    if array.size == 0:
        raise array_fault(name, f"{name} is empty. Check that it was saved in full.")
    return np.where(values.mask, np.nan, array) if hasattr(values, "filled") else array


def _orient_flux(flux: Array, samples: int) -> Array:
    table = flux if flux.ndim == 2 else np.atleast_2d(flux.squeeze())
    if table.ndim == 2 and samples in table.shape:
        return table if len(table) == samples else table.T
    raise array_fault(
        "flux",
        f"flux has shape {flux.shape}, but there are {samples} times. "
        "Give one row for each time, and one column for each sensor.",
    )


def orient_sensors(sensors: Array, count: int) -> Array:
    if not np.isfinite(sensors).all():
        raise array_fault("sensors", "A coordinate of a sensor is not finite. Give a number there.")
    table = np.atleast_2d(sensors)
    for points in (table, table.T):
        if points.ndim == 2 and len(points) == count and points.shape[1] <= 3:
            return np.ascontiguousarray(points)
    raise array_fault(
        "sensors",
        f"sensors has shape {sensors.shape}, but the flux has {count} columns. "
        "Give one point of 1 to 3 coordinates for each column.",
    )
