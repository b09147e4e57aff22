"""A measurement as it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from carleman_engine.errors import InputError, Notice
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.reading import Selection

Role = Literal["time", "frequency", "signal", "spare", "index", "position", "other"]
"""A `spare` signal is used only by a problem that names it. `other` is text, or empty."""
Clock = Literal["column", "header", "dates", "sample_interval", "none"]
"""Where the times come from."""


@dataclass(frozen=True, eq=False)
class Channel:
    """A column or a named array of the file that a measurement was read from."""

    name: str
    """Empty where the file gives none."""
    number: int | None
    """From 1 among the columns of a table. None for a named array."""
    role: Role
    flux_column: int | None = None
    """Where it is in `flux`."""
    samples: Array | None = None
    """Rows of time and value, for a signal that is not in `flux`."""
    fault: InputError | None = None
    """Why it cannot be used."""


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
    channels: tuple[Channel, ...] = field(default=(), repr=False)
    """The file's columns, for a problem that names one."""
    heading: str = field(default="", repr=False)
    """The last lines above a table."""
    before: Array | None = field(default=None, repr=False)
    """The samples from before t = 0: rows of a negative time and the columns of `flux`."""
    clock: Clock = field(default="column", repr=False)
    selection: Selection | None = field(default=None, repr=False)
    """The problem's keys that were applied to it."""


@dataclass(frozen=True)
class FrequencyResponse:
    """A measurement over frequency, with the time factor exp(+iωt)."""

    frequency: Array
    """In hertz, increasing from 0 or more."""
    values: ComplexArray
    """Frequencies × ports × ports, for one or two ports, all finite. `values[:, 1, 0]` is S21."""
    reference_impedance: Array | None = None
    """One for each port if the values are S-parameters, as those of a Touchstone file always are.

    None for a table, whose meaning the problem's `measured` gives.
    """
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Survey:
    """The field of each source at each sensor, over frequency, with the time factor exp(+iωt)."""

    frequency: Array
    """Increasing, and above 0. In hertz, after the problem's `frequency_scale`."""
    value: ComplexArray
    """Frequencies × sources × sensors: the direct wave and the scattered one. NaN is a pair that
    was not measured."""
    sources: Array | None = None
    """Like `sensors`, points × axes. None leaves them to the problem."""
    sensors: Array | None = None
    background: ComplexArray | None = None
    """As `value`, with the object taken away."""
    warnings: tuple[Notice, ...] = ()
    is_numbered: bool = field(default=False, repr=False)
    """From a long table, which has no rows for sources or sensors that were never used."""
    is_network: bool = field(default=False, repr=False)
    """From S-parameters, so source k and sensor k are one antenna."""
    named_unit: float = field(default=1.0, repr=False)
    """In hertz, the unit that the file names. `frequency` is already converted."""
    is_matched: bool = field(default=False, repr=False)
    """It has its problem's points and scales."""


AnyMeasurement = Measurement | FrequencyResponse | Survey
Measurements = AnyMeasurement | Sequence[AnyMeasurement]
"""One, or one for each experiment."""
