"""What the method needs from a measurement of a line, be it in time or over frequency."""

from collections.abc import Iterator
from typing import Protocol

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.line.body import LineBody
from carleman_engine.pipeline.state import RecordFit
from carleman_engine.problem.document import Problem
from carleman_engine.records.traces import FluxTraces


class LineRecord(Protocol):
    """Frequencies are in radians for each crossing."""

    @property
    def bandwidth(self) -> float: ...

    @property
    def middle_frequency(self) -> float: ...

    @property
    def points(self) -> Array:
        """Where the mesh needs an edge."""

    @property
    def has_transmission(self) -> bool: ...

    @property
    def drives(self) -> int:
        """Each gives one dataset."""

    @property
    def samples(self) -> int: ...

    @property
    def work(self) -> int:
        """Frequencies × readings, in one Jacobian."""

    @property
    def warnings(self) -> tuple[Notice, ...]: ...

    @property
    def noise(self) -> dict[str, float | bool]:
        """For the result's details."""

    def windows(self) -> list[float]:
        """Growing parts of the record, each nearly linear in what it adds. The last is all."""

    def datasets(
        self, line: LineBody, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        """The errors of each are `ModelErrors`."""

    def calibration_errors(self, predictions: Iterator[Prediction]) -> Array:
        """Kinds × data: what a calibration that is off by the record's own size would add.

        It takes one prediction for each of its datasets.
        """

    def traces(self) -> FluxTraces:
        """The part that is fitted."""

    def fit(
        self, line: LineBody, model: Array, calibration: Calibration, remainder: Remainder
    ) -> RecordFit:
        """What a profile at the line's nodes makes of it."""

    def plain_reflection(self, x: Array) -> Array | None:
        """What a reflectometer would show at these places after a step, if the record says."""

    def delay(self, line: LineBody, model: Array) -> float:
        """Against the wave of this profile, if it is more than a fit would find."""

    def allowing(self, delay: float) -> tuple["LineRecord", Values]:
        """With an instrument that may be so late, and the terms from which to start."""

    def with_problem(self, problem: Problem) -> "LineRecord":
        """The same record, for other known fields."""


def band_cut(hertz: float) -> tuple[Notice, ...]:
    message = (
        f"The record is used only up to a frequency of {hertz:.3g}, as a grid holds no finer "
        "detail, so short changes are blurred. A single record of a line's impedance or section, "
        "with numbers for its known fields and the sensor at its drive, is used whole."
    )
    return (Notice("samples_skipped", message),)
