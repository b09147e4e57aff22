"""The documents that the API answers with."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from carleman_engine.errors import WarningCode
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.progress import Phase
from carleman_engine.records.described import Description
from carleman_engine.records.traces import Over, SurveyFit
from carleman_engine.result import StopReason
from carleman_engine.results.layout import Layout
from worker.jobs import FailureCode, Job, Status

_Row = list[float | None]
Grid = _Row | list[_Row] | list[list[_Row]]
Marks = list[bool] | list[list[bool]] | list[list[list[bool]]]
Axes = Annotated[list[list[float]], Field(description="Node coordinates for each axis.")]


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Notice(Reply):
    code: WarningCode
    message: str
    """Says what to do."""
    pointer: str | None = None
    """To the key of the problem to look at, as in an error."""


class JobError(Reply):
    code: FailureCode
    message: str


class JobProgress(Reply):
    phase: Phase | None
    """Null until the job starts."""
    iteration: int
    stage: int | None
    """Of the progressive decomposition."""
    misfit: float | None
    """Of the latest iterate."""


class Links(Reply):
    self: str
    events: str
    result: str
    iterates: str
    plot: str
    report: str
    problem: str
    measurement: str
    measurements: str
    cancel: str


class JobDocument(Reply):
    id: str
    name: str | None
    status: Status
    progress: JobProgress
    created: datetime
    started: datetime | None
    """When the latest attempt began."""
    finished: datetime | None
    attempts: int
    """When this rises, the iterates start again from 0."""
    warnings: list[Notice]
    """Those of the checks, and once the job is successful, those of the result."""
    error: JobError | None
    links: Links

    @classmethod
    def of(cls, job: Job) -> Self:
        path = f"/v1/jobs/{job.id}"
        links = {name: f"{path}/{name}" for name in Links.model_fields}
        times = {
            name: seconds and datetime.fromtimestamp(seconds, UTC)
            for name in ("created", "started", "finished")
            for seconds in [getattr(job, name)]
        }
        links |= {"self": path, "plot": f"{path}/plot.png", "report": f"{path}/report.html"}
        return cls.model_validate(vars(job) | times | {"links": links})


class JobPage(Reply):
    jobs: list[JobDocument]
    next: str | None
    """The `cursor` of the next page, or null on the last."""


class IterateSummary(Reply):
    index: int
    """0 is the first guess."""
    phase: Phase
    step: float | None
    """Relative change from the iterate before."""
    misfit: float
    seconds: float


class IterateList(Reply):
    iterates: list[IterateSummary]


class Fields(Reply):
    axes: Axes
    unknown: UnknownName = "potential"
    """The key of the field that is recovered."""
    potential: Grid
    """Q at the nodes, indexed x, y, z: recovered, or as it was known. Null outside the body."""
    wave_speed: Grid | None = None
    """Like `section`, `impedance` and `damping`, null unless it is an unknown."""
    section: Grid | None = None
    impedance: Grid | None = None
    damping: Grid | None = None


class IterateDocument(Fields, IterateSummary):
    stages: list[Grid]
    """The potential after each progressive stage that led here."""


class Traces(Reply):
    """The record, thinned for plots, as samples × columns. Each column has a sensor."""

    t: list[float]
    """Times, frequencies in hertz, or the numbers of a survey's sensors."""
    sensors: list[list[float]]
    measured: list[_Row]
    fitted: list[_Row] | None
    quantity: str = "flux"
    """flux, value, velocity, acceleration, reflection, input_impedance or scattering."""
    over: Over = "time"
    """Over frequency, the columns are real and imaginary parts in pairs."""
    labels: list[str] | None = None
    """A name for each column, such as `Re S11`."""
    survey: SurveyFit | None = None
    """The source that is shown, and the misfit at each frequency."""


class Preview(Reply):
    """A measurement thinned for plots. Its units are the file's, but for seconds and hertz."""

    t: list[float]
    measured: list[_Row]
    """Samples × sensors. Like `t`, empty if the `faults` of `file` stand in the way."""
    sensors: list[list[float]] | None
    """Where the file gives them."""
    over: Over
    """Over frequency, `t` is in hertz, and the columns are real and imaginary parts in pairs."""
    labels: list[str] | None
    """A name for each column, such as `Re S11`."""
    file: Description
    """Every column that could be chosen, with its trace."""


class StoredFile(Reply):
    name: str
    bytes: int
    link: str


class MeasurementList(Reply):
    measurements: list[StoredFile]
    """One for each experiment."""
    backgrounds: list[StoredFile] = Field([], exclude_if=lambda files: not files)
    """The same, if a survey's background came as a file of its own."""


class InputFile(Reply):
    name: str | None
    sha256: str | None


class ResultInputs(Reply):
    problem: dict[str, Any]
    """As it was given."""
    files: list[InputFile]
    """One for each experiment."""
    backgrounds: list[InputFile] = Field([], exclude_if=lambda files: not files)
    """The same, if a survey's background came as a file of its own."""


class FittedTerm(Reply):
    """A number that was fitted along with the unknown, such as a loss."""

    name: str
    experiment: int | None = None
    sensor: int | None = None
    value: float
    deviation: float | None = None


class UnknownBand(Reply):
    lower: Grid
    upper: Grid
    resolved: Marks


class Feature(Reply):
    """A step, a spot too short to show its two edges, or the far end of a line."""

    kind: Literal["step", "spot", "end"]
    position: float
    position_deviation: float
    before: float
    before_deviation: float
    after: float | None
    after_deviation: float | None = None
    ratio_to_head: float | None = None
    """Of `after` to the value at the near end."""
    ratio_to_head_deviation: float | None = None
    width: float | None = None
    """Of a gradual step."""
    width_deviation: float | None = None
    area: float | None = None
    """Of a spot: ∫ log(value / that around it) dx."""
    area_deviation: float | None = None
    reflection: float | None = None
    """Of the end, from −1 where it is fixed to 1 where it is free."""
    reflection_deviation: float | None = None


class FittedSignal(Reply):
    """A drive that was given as `unknown`, with its 95% band."""

    pointer: str
    t: list[float]
    values: list[float]
    lower: list[float]
    upper: list[float]


class PlainTrace(Reply):
    """The unknown as a reflectometer would show it."""

    x: list[float]
    values: list[float | None]


class ResultDocument(Fields):
    lower: Grid | None
    """With `upper`, a pointwise 95% band of the unknown. Null where the method gives none."""
    upper: Grid | None
    resolved: Marks
    """True where the data determine the unknown."""
    bands: dict[UnknownName, UnknownBand] = {}
    """The same for each unknown after the first."""
    stop_reason: StopReason
    iterations: int
    history: list[IterateSummary]
    misfit: float
    """Relative L2 difference between the measured record and the one that the result gives."""
    warnings: list[Notice]
    settings: dict[str, Any]
    """Every setting as resolved. With them the run can be repeated."""
    fit: Traces
    """Of the first experiment."""
    further_fits: list[Traces] = []
    """Of the others, in order."""
    calibration: list[FittedTerm] = []
    features: list[Feature] = []
    signals: list[FittedSignal] = []
    plain_trace: PlainTrace | None = None
    details: dict[str, Any]
    """What was chosen from the data and is not a setting."""
    version: str
    inputs: ResultInputs | None = None
    """Like `layout`, missing from a result that an earlier release made."""
    layout: Layout | None = None


class CheckDocument(Reply):
    settings: dict[str, Any]
    warnings: list[Notice]
    memory_bytes: int
    """Estimated peak memory."""
    heavy: bool
    """Whether the job is likely to take more than a few seconds."""
    record: Traces
    """Of the first experiment."""
    further_records: list[Traces] = []
    """Of the others, in order."""
    files: list[Description] = []
    """What was understood of each measurement."""


class Health(Reply):
    status: Literal["ok"]
    version: str


class Readiness(Reply):
    status: Literal["ready", "degraded"]
    """`degraded` while Redis is away: everything still works, but jobs start a little later."""
    database: bool
    redis: bool
    workers: int | None
    """How many have reported lately. Unknown without Redis."""


class InputFault(Reply):
    pointer: str
    """Such as `/problem/domain/0`, `/measurement` or `/query/limit`."""
    detail: str
    line: int | None = None
    column: int | None = None


class ProblemDetails(Reply):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[InputFault] = []
    """With status 422."""
