"""What the method needs from a measurement of a line, be it in time or over frequency."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from carleman_engine.errors import Notice
from carleman_engine.experiments.activity import in_stages
from carleman_engine.instrument.effect import Finding
from carleman_engine.inversion.interfaces import Forward, Prediction, Tick
from carleman_engine.inversion.objective import Dataset, Objective
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.line.unknowns import LineUnknowns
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
        self, unknowns: LineUnknowns, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        """The errors of each are `ModelErrors`."""

    def calibration_errors(self, predictions: Iterator[Prediction]) -> Array:
        """Kinds × data: what a calibration that is off by the record's own size would add.

        It takes one prediction for each of its datasets.
        """

    def traces(self) -> FluxTraces:
        """The part that is fitted."""

    def verdict(
        self, unknowns: LineUnknowns, model: Array, calibration: Calibration
    ) -> "Verdict": ...

    def with_problem(self, problem: Problem) -> "LineRecord":
        """The same record, for other known fields."""


class Verdict(NamedTuple):
    """What a model makes of one record."""

    traces: FluxTraces
    misfit: float
    findings: tuple[Finding, ...]
    """Of its instrument."""


def stages(records: Sequence[LineRecord]) -> list[tuple[float, ...]]:
    return in_stages([record.windows() for record in records])


def objective_of(
    records: Sequence[LineRecord],
    unknowns: LineUnknowns,
    windows: Sequence[float],
    tolerance: float,
    tick: Tick,
) -> Objective[Forward]:
    pairs = zip(records, windows, strict=True)
    return Objective(
        [each for own, window in pairs for each in own.datasets(unknowns, window, tolerance, tick)]
    )
