"""What the method needs from a measurement of a line, be it in time or over frequency."""

from typing import Protocol

from carleman_engine.arrays import Array
from carleman_engine.errors import Notice
from carleman_engine.inversion.interfaces import Forward, Prediction, Tick
from carleman_engine.inversion.objective import Dataset
from carleman_engine.methods.line.unknowns import LineUnknowns
from carleman_engine.traces import FluxTraces
from carleman_engine.waves.line.losses import Loss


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
    def delay_laws(self) -> tuple[Loss, ...]:
        """Corrections of the speed that this record can tell from the profile."""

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

    def calibration_errors(self, predictions: tuple[Prediction, ...]) -> Array:
        """Kinds × data: what a calibration that is off by the record's own size would add."""

    def traces(
        self, unknowns: LineUnknowns | None, model: Array | None
    ) -> tuple[FluxTraces, float]:
        """The part that is fitted, with the model's record and its misfit if there is a model."""
