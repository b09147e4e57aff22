"""A measurement as it was read, and the record that it gives once matched to a problem."""

from dataclasses import dataclass

from carleman_engine.arrays import Array, Indices
from carleman_engine.errors import Notice


@dataclass(frozen=True)
class Measurement:
    t: Array
    flux: Array
    """Samples × sensors. NaN where a sensor lacks a sample that others have."""
    sensors: Array | None = None
    """Sensors × axes, where the file gives them."""
    time_unit: str | None = None
    """The unit named in the header. `t` is already in seconds."""
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Record:
    """Checked samples, with `flux_scale` and `time_scale` applied."""

    t: Array
    """Strictly increasing, and not negative."""
    flux: Array
    """Samples × sensors, all finite."""
    sensors: Array
    """Sensors × axes, each exactly on one face."""
    faces: Indices
    """For each sensor, 2 · axis for the low face and 2 · axis + 1 for the high one."""
    warnings: tuple[Notice, ...] = ()
