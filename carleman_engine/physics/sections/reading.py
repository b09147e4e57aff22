"""What an instrument makes of a line's scattering parameters.

Frequencies are in radians for each crossing. S is frequencies × series. The data are rows ×
channels, m in all. `dials` are the instrument's own unknowns, such as its gain, or the shape
of a drive that nobody knows.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.sections.hypothesis import Number
from carleman_engine.records.traces import FluxTraces

GAIN, DELAY = range(2)
"""Places among the dials. Both are 0 for an instrument that is as stated."""
# Ordinary equipment is right to about this, as a share and in radians of the highest frequency.
USUAL_GAIN, USUAL_DELAY = 0.005, 0.3
TOLERANCE = 3e-4
"""The share of the record that a right answer may miss."""


class Reading(ABC):
    s: ComplexArray
    """The complex frequencies at which the line is solved."""
    ports: int
    bandwidth: float
    middle_frequency: float
    reach: float
    """The furthest place whose echo the record holds, and can tell from a nearer one."""
    nearest: float = 0.0
    """An echo from before this place would be part of a drive that nobody knows."""
    orders: tuple[int, ...] = (0,)
    """Of the differences in which a scan looks for changes."""
    data: Array
    dials: Sequence[Number]
    warnings: tuple[Notice, ...]
    samples: int
    is_drive_known: bool = True
    """Otherwise the line is taken to start at its reference."""

    @abstractmethod
    def predict(self, scattering: ComplexArray, dials: Array) -> Array:
        """The m data."""

    @abstractmethod
    def along(self, scattering: ComplexArray, dials: Array, changes: ComplexArray) -> Array:
        """k × m, for k changes of S."""

    @abstractmethod
    def dial_rows(self, scattering: ComplexArray, dials: Array) -> Array:
        """Dials × m."""

    @abstractmethod
    def pulled_back(self, scattering: ComplexArray, dials: Array, pull: Array) -> ComplexArray:
        """The adjoint of `along`: w such that pull · (change of the data) = Re Σ w δS."""

    @abstractmethod
    def noise_variance(self, residual: Array) -> Array:
        """Rows × channels. `residual` is that of the best model so far."""

    @abstractmethod
    def noise_report(self, variance: Array) -> dict[str, float | bool]: ...

    @abstractmethod
    def traces(self, solved: tuple[ComplexArray, Array] | None = None) -> tuple[FluxTraces, float]:
        """With the relative misfit of this S and these dials."""

    @abstractmethod
    def plain_reflection(self, x: Array, dials: Array) -> Array | None:
        """What a reflectometer would show at these places after a step."""

    def in_full(self) -> "Reading":
        """With every sample that `traces` shows among its data."""
        return self

    def signals(self, dials: Array, errors: Array) -> list[dict[str, Any]]:
        """Each fitted drive with its band, for independent errors × dials."""
        return []
