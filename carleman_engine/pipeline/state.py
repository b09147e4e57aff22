"""How far a run has come, as a value of arrays and JSON. `numerics.stored` saves one."""

from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Trail
from carleman_engine.instrument.effect import Finding
from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.records.traces import FluxTraces
from carleman_engine.result import StopReason
from carleman_engine.unknowns.unknown import Band, Choice


@dataclass(frozen=True)
class Level:
    """One resolution. A physics adds whatever else its datasets are made from."""

    number: int
    """Its place among the physics' levels."""
    grid: Grid
    """Of the unknowns."""

    def after(self, coarser: Self) -> Self:
        """With what the fit of a coarser level has taught."""
        return self


LevelT = TypeVar("LevelT", bound=Level)


@dataclass(frozen=True)
class View(Generic[LevelT]):
    """Which datasets are meant."""

    level: LevelT
    windows: tuple[float, ...] | None = None
    """Where each record is cut, in time or in frequency. None is all that is ever fitted."""
    is_start: bool = False
    """A start trusts the model less, as a closer fit would only chase errors."""
    draw: int | None = None
    """Of the known fields that were themselves measured. None is their mean."""


@dataclass(frozen=True)
class Attempt(Generic[LevelT]):
    """A start, before the least squares that follow it."""

    name: str
    level: LevelT
    departures: list[Array]
    """Of each unknown, at the nodes of the level."""
    calibration: Calibration
    carleman: Outcome | None = None
    """If that iteration was run."""


@dataclass(frozen=True)
class Solution(Generic[LevelT]):
    """Least squares on one level."""

    level: LevelT
    estimate: Estimate[Any, Any]
    unexplained: float
    """The share that is left beyond the noise, of the record that is explained worst."""
    coarser_unexplained: float | None = None


@dataclass(frozen=True)
class Answer:
    """The fields that are handed back."""

    choices: list[Choice]
    departures: list[Array]
    """Of each unknown, at the nodes of the level, and within the limits."""
    fit: Fit
    calibration: Calibration
    bound: float | None
    """On |Q|: the user's, or after a Carleman start one that the resolved part does not touch."""
    is_kept: bool = True
    """False if the departures are the start's."""


class RecordFit(NamedTuple):
    """What an answer makes of one record."""

    traces: FluxTraces
    misfit: float
    remainder: Remainder = Remainder()
    findings: tuple[Finding, ...] = ()
    """Of its instrument."""
    suspicions: tuple[Notice, ...] = ()
    """Mistakes that a good fit would hide."""


@dataclass(frozen=True)
class Assessment:
    """What an answer makes of all records, and what the band must count for that."""

    records: list[RecordFit]
    errors: list[Array] = field(default_factory=list)
    """Independent errors of all m data that the weights leave out."""
    persistence: float = 1.0
    illumination: Array | None = None
    """Both are as in `Doubts`."""


class Judgement(NamedTuple):
    stop_reason: StopReason
    warnings: tuple[Notice, ...]
    findings: list[Finding]


@dataclass(frozen=True)
class Handover:
    """What a physics has learnt before it leaves the run to its successor."""

    keys: dict[str, Any] = field(default_factory=dict)
    """Of the problem, mended."""
    notices: tuple[Notice, ...] = ()
    findings: tuple[Finding, ...] = ()
    """The successor's own of the same names replace them."""
    slip: float = 0.0
    """The share by which each place is off, if a mended speed was in truth a wrong length."""


@dataclass(frozen=True)
class State:
    """Each part is None until its stage has run."""

    stages_done: int = 0
    trail: Trail | None = None
    handover: Handover | None = None
    start: Attempt[Any] | None = None
    solution: Solution[Any] | None = None
    """The best so far. It stays None while the wave of every start overflows."""
    answer: Answer | None = None
    assessment: Assessment | None = None
    shifts: Array | None = None
    """The model × the assessment's errors: how each would move it."""
    bands: list[Band] | None = None
    judgement: Judgement | None = None


Part = TypeVar("Part")


def done(part: Part | None) -> Part:
    """A part of the state that an earlier stage has made."""
    assert part is not None, "The stages run in order."
    return part
