"""The parts of a file's description. They load without the readers."""

from dataclasses import asdict, dataclass
from typing import Any

from carleman_engine.errors import Fault
from carleman_engine.formats.measurement import Clock, Role
from carleman_engine.records.traces import Over


@dataclass(frozen=True)
class DescribedColumn:
    name: str
    """Empty if the file gives none."""
    number: int | None
    """From 1. This or the name goes in the problem's `columns`."""
    role: Role
    """A `signal` is used, and a `spare` one could be."""
    sensor: list[float] | None = None
    """Its point, where the file or the problem gives one."""
    fault: str | None = None
    """Why it cannot be used."""
    t: list[float] | None = None
    """Thinned, on the file's clock, with the samples before the release and after the window."""
    values: list[float] | None = None


@dataclass(frozen=True)
class DescribedClock:
    """Before `time_zero` and `time_scale`. Over frequency, in hertz."""

    source: Clock
    """With `none`, the times count the samples from 0."""
    unit: str | None
    """That the file names. The times are then in seconds."""
    samples: int
    first: float
    last: float
    step: float
    """The median."""
    release: float = 0.0


@dataclass(frozen=True)
class DescribedNoise:
    """Standard deviations, in the file's unit and as a share of the signal."""

    absolute: float
    relative: float


@dataclass(frozen=True)
class DescribedSurvey:
    frequencies: int
    lowest: float
    """Like `highest`, before `frequency_scale`."""
    highest: float
    sources: int
    sensors: int
    pairs: int
    """Those with a value at some frequency."""
    has_points: bool
    """Whether the file says where its sources and sensors are."""
    has_background: bool


@dataclass(frozen=True)
class Description:
    over: Over
    columns: list[DescribedColumn]
    unlisted: int
    """The number of further columns."""
    signals: int
    """The number of columns that are used."""
    clock: DescribedClock | None
    noise: DescribedNoise | None = None
    """Estimated from the part that is used."""
    faults: tuple[Fault, ...] = ()
    """Why the file cannot be used with these reading keys."""
    survey: DescribedSurvey | None = None

    def to_dict(self) -> dict[str, Any]:
        columns = [vars(column) for column in self.columns]
        parts = {"clock": self.clock, "noise": self.noise, "survey": self.survey}
        written = {name: part and asdict(part) for name, part in parts.items()}
        faults = [asdict(fault) for fault in self.faults]
        return vars(self) | written | {"columns": columns, "faults": faults}
