"""The problem document: everything that is known about the experiment."""

import contextlib
import math
import sys
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
import pydantic
from pydantic import (
    ConfigDict,
    SerializationInfo,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_serializer,
    field_validator,
    model_validator,
)

from carleman_engine.errors import Fault, InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.numerics.body import Body
from carleman_engine.problem.body import body_faults, scaled_body
from carleman_engine.problem.boundaries import FACES, Boundaries, Kind
from carleman_engine.problem.complaints import complaint
from carleman_engine.problem.consistency import (
    LARGEST,
    SMALLEST,
    damping_faults,
    face_faults,
    positive_faults,
    probe,
    pulse_faults,
    settings_faults,
    unknown_faults,
)
from carleman_engine.problem.experiments import Experiments, in_experiment
from carleman_engine.problem.field_spec import FieldSpec
from carleman_engine.problem.fields import Field, make_field
from carleman_engine.problem.instrument import Calibration, SensorResponse
from carleman_engine.problem.model import Number, Part, input_errors, refuse_boolean
from carleman_engine.problem.points import PointSet
from carleman_engine.problem.reading import (
    ColumnRoles,
    Columns,
    Noise,
    Selection,
    TimeWindow,
    TimeZero,
)
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.problem.settings import ANY_CASE, Positive, Settings
from carleman_engine.problem.signals import Column, Incident, Pulse, Signal, is_unknown, make_signal
from carleman_engine.problem.units import Units
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.problem.wording import coordinate

FieldName = Literal[
    "initial_displacement",
    "initial_velocity",
    "source",
    "boundary_value",
    "potential",
    "wave_speed",
    "section",
    "impedance",
    "damping",
]
FIELD_NAMES: tuple[FieldName, ...] = get_args(FieldName)
POSITIVE_FIELDS: tuple[FieldName, ...] = ("wave_speed", "section", "impedance")
Measured = Literal["flux", "value", "velocity", "acceleration", "reflection", "input_impedance"]
OVER_FREQUENCY = ("reflection", "input_impedance")

# A problem was held to its limits when it was made.
_NO_LIMITS = Limits(formula_length=sys.maxsize, formula_operations=sys.maxsize)
_ONE_UNKNOWN = {"type": "string", "enum": list(get_args(UnknownName))}
_Unknowns = Annotated[
    tuple[Annotated[UnknownName, ANY_CASE], ...],
    pydantic.Field(min_length=1),
    WithJsonSchema({"anyOf": [_ONE_UNKNOWN, {"type": "array", "items": _ONE_UNKNOWN}]}),
]


class Problem(Part):
    """W_tt + γ W_t − (c²/A) ∇·(A ∇W) + Q W = f in a box, with W(0) = w0 and W_t(0) = w1.

    The unknown is Q, c, A, Z = c/A or γ. Any consistent units work, and Q is in 1/time².
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"domain": [[0, 1]], "initial_displacement": "2 + sin(pi*x)", "potential_bound": 3}
            ]
        }
    )
    other_names: ClassVar[Mapping[str, str]] = {
        **{name: f'"settings": {{"{name}": ...}}' for name in Settings.model_fields},
        **dict.fromkeys(("w0", "u0"), "'initial_displacement'"),
        **dict.fromkeys(("w1", "u1", "v0"), "'initial_velocity'"),
        "f": "'source'",
        "g": "'boundary_value'",
        "c": "'wave_speed'",
        **dict.fromkeys(("m", "bound"), "'potential_bound'"),
        "q": "'potential'",
        **dict.fromkeys(("a", "area", "cross_section"), "'section'"),
        **dict.fromkeys(("z", "z0"), "'impedance'"),
        **dict.fromkeys(("gamma", "loss"), "'damping'"),
    }

    domain: tuple[tuple[Number, Number], ...] = pydantic.Field(
        min_length=1, max_length=3, examples=[[[0, 1]], [[0, 2], [0, 1]]]
    )
    """`[low, high]` for each axis, in the order x, y, z."""
    inside: FieldSpec | None = pydantic.Field(None, examples=["x^2 + y^2 < 0.25"])
    """A formula that is true in the body, in 2D and 3D. Its curved boundary is fixed."""
    initial_displacement: FieldSpec = pydantic.Field(0.0, examples=["2 + sin(pi*x)"])
    """w0."""
    initial_velocity: FieldSpec = 0.0
    """w1."""
    source: FieldSpec = pydantic.Field(0.0, examples=["sin(pi*x)*cos(t)"])
    """f. It may depend on t."""
    boundary_value: FieldSpec | None = pydantic.Field(None, examples=["2*cos(t)"])
    """g. It may depend on t, and must equal w0 at t = 0. By default the boundary is held still."""
    wave_speed: FieldSpec = 1.0
    """c. It may vary in space."""
    unknowns: _Unknowns = pydantic.Field(("potential",), alias="unknown")
    """What to recover, or for a survey a list. The field of that name is its reference: the start,
    and the prior's centre."""
    potential: FieldSpec = 0.0
    """Q."""
    section: FieldSpec | None = None
    """A, in 1D. By default it is 1."""
    impedance: FieldSpec | None = pydantic.Field(None, examples=[50])
    """Z = c/A, in place of `section`. By default it is 1, or what a Touchstone file names."""
    damping: FieldSpec | None = None
    """γ, in 1/time. In a survey it may vary in space. If it is left out, a 1D body that starts at
    rest has its loss fitted."""
    range: tuple[Number | None, Number | None] | None = pydantic.Field(None, examples=[[0, None]])
    """`[low, high]` for the unknown. Either may be null."""
    boundaries: Boundaries | None = pydantic.Field(None, examples=[{"x_low": "port"}])
    """`fixed`, `free`, `absorbing` or `port`: one kind for all faces, or one for each face that is
    not fixed. In 1D, `x_high` may be `unknown`: the line then ends anywhere, in any load."""
    incident: Incident | None = pydantic.Field(None, examples=[{"x_low": "exp(-(25t - 4)^2)"}])
    """For each port, the wave that enters: a field of t, a column of the file, or `unknown`."""
    pulses: Annotated[tuple[Pulse, ...], pydantic.Field(max_length=100)] = ()
    """Point sources."""
    measured: Annotated[Measured | None, ANY_CASE] = None
    """What the sensors read. By default it is the flux, or what a Touchstone file holds."""
    potential_bound: Positive | None = pydantic.Field(None, examples=[3])
    """m, with |Q| ≤ m. By default it is chosen, and raised while the result touches it."""
    sources: PointSet | None = pydantic.Field(None, examples=[{"ring": {"radius": 2, "count": 8}}])
    """Of a survey: points, a ring or a line. Each is fired by itself. By default they come from
    the file."""
    signal: FieldSpec | None = None
    """What the sources send, a field of t. Over frequency its strength is always fitted."""
    sensors: PointSet | None = pydantic.Field(None, examples=[[[0], [1]]])
    """One point for each column of the record, on the boundary if it is the flux. By default they
    come from the file. In 1D a single sensor is at the port that is driven, or else at the high
    end. A ring or a line may stand for the points."""
    noise: Noise | None = pydantic.Field(None, examples=[{"relative": 0.01}])
    """By default it is estimated from the record."""
    flux_scale: Number = 1.0
    """The factor that turns the file's flux into the outward normal derivative of W."""
    time_scale: Positive = 1.0
    """The factor applied to the file's times."""
    frequency_scale: Positive = 1.0
    """The factor applied to the file's frequencies."""
    columns: Columns | None = pydantic.Field(None, examples=[["CH2", "CH4"]])
    """The file's columns to use, by name or by number from 1, in the order of `sensors`. For the
    long table of a survey, their roles."""
    time_zero: TimeZero | None = None
    """The file's time of the release. By default it is 0."""
    time_window: TimeWindow | None = pydantic.Field(None, examples=[[0, 2.5]])
    """`[first, last]` to use, counted from the release."""
    sample_interval: Positive | None = None
    """The time between samples, for a file with no clock."""
    sensor_response: SensorResponse | None = pydantic.Field(None, examples=[{"lowpass": 20}])
    """A filter that the sensors are known to have."""
    calibration: Calibration = "auto"
    """`auto` fits the faults of the instrument that the record shows, and `none` fits none. An
    object gives standard deviations for some of them."""
    experiments: Experiments | None = pydantic.Field(
        None, examples=[[{"initial_displacement": "sin(2*pi*x)"}, {"initial_velocity": "x(1 - x)"}]]
    )
    """One entry for each measurement file, with the keys in which that experiment differs."""
    units: Units | None = pydantic.Field(None, examples=[{"length": "m", "time": "s"}])
    """Labels for plots and reports."""
    name: Annotated[str, pydantic.Field(max_length=1000)] | None = None
    """A label."""
    settings: Settings = pydantic.Field(default_factory=Settings)

    @property
    def dimension(self) -> int:
        return len(self.domain)

    @property
    def unknown(self) -> UnknownName:
        """The first, to which `range` applies."""
        return self.unknowns[0]

    @property
    def uniform_damping(self) -> float:
        """Only a survey may have a damping that varies."""
        assert isinstance(self.damping, float | None)
        return self.damping or 0.0

    @property
    def column_roles(self) -> ColumnRoles | None:
        return self.columns if isinstance(self.columns, ColumnRoles) else None

    @property
    def faces(self) -> tuple[Kind, ...]:
        """The kind of each face, in the order x_low, x_high, y_low, ..."""
        given = self.boundaries or {}
        return tuple(
            given if isinstance(given, str) else given.get(face, "fixed")
            for face in FACES[: 2 * self.dimension]
        )

    @property
    def is_open(self) -> bool:
        """Whether it is a plane or a space with no boundary, as a survey needs."""
        return self.dimension > 1 and set(self.faces) == {"absorbing"}

    @property
    def body(self) -> Body:
        """With the low corner of the domain at the origin, and a longest side of 1."""
        return scaled_body(self.domain, self._inside(_NO_LIMITS))

    @property
    def limits(self) -> tuple[float, float]:
        """Of the unknown, from `range` and `potential_bound`."""
        low, high = self.range or (None, None)
        bound = self.potential_bound if self.unknown == "potential" else None
        bound = bound or math.inf
        return (
            -bound if low is None else max(low, -bound),
            bound if high is None else min(high, bound),
        )

    @property
    def starts_undisplaced(self) -> bool:
        return not probe(self._make_field("initial_displacement", _NO_LIMITS), self.domain).any()

    @property
    def has_unknown_drive(self) -> bool:
        drives = [*(self.incident or {}).values(), *(pulse.signal for pulse in self.pulses)]
        return any(map(is_unknown, drives))

    @property
    def mean_speed(self) -> float:
        """The constant speed with the same travel time."""
        if isinstance(self.wave_speed, float):
            return self.wave_speed
        slowness = 1 / probe(self._make_field("wave_speed", _NO_LIMITS), self.domain)
        return float(1 / slowness.mean())

    @property
    def selection(self) -> Selection:
        listed = None if isinstance(self.columns, ColumnRoles) else self.columns
        return Selection(listed, self.time_zero, self.time_window, self.sample_interval)

    def each_experiment(self) -> tuple[Self, ...]:
        """A problem of its own for each experiment."""
        if self.experiments is None:
            return (self,)
        return tuple(
            self.model_copy(update=entry | {"experiments": None}) for entry in self.experiments
        )

    def field(self, name: FieldName) -> Field | None:
        """None only for a `boundary_value`, `section` or `impedance` that was not given."""
        if name == "damping" and self.damping is None:
            return make_field(0.0, self.domain, "/problem/damping")
        return None if getattr(self, name) is None else self._make_field(name, _NO_LIMITS)

    def signals(self, limits: Limits = _NO_LIMITS, root: str = "/problem") -> dict[str, Signal]:
        """Those that are stated: by face for the incident waves, and by number for the pulses."""
        waves = (self.incident or {}).items()
        return {
            face: make_signal(wave, f"{root}/incident/{face}", limits)
            for face, wave in waves
            if not (isinstance(wave, Column) or is_unknown(wave))
        } | {
            str(index): make_signal(pulse.signal, f"{root}/pulses/{index}/signal", limits)
            for index, pulse in enumerate(self.pulses)
            if not is_unknown(pulse.signal)
        }

    def with_settings(self, /, **overrides: Any) -> Self:
        settings = Settings(**{**self.settings.model_dump(exclude_unset=True), **overrides})
        changed = self.model_copy(update={"settings": settings})
        if faults := settings_faults(changed):
            raise InputError(*faults).moved("", self.pointer)
        return changed

    def _make_field(self, name: FieldName, limits: Limits, root: str = "/problem") -> Field:
        moves = name in ("source", "boundary_value")
        return make_field(
            getattr(self, name), self.domain, f"{root}/{name}", allow_time=moves, limits=limits
        )

    def _inside(self, limits: Limits, root: str = "/problem") -> Field | None:
        if self.inside is None:
            return None
        return make_field(self.inside, self.domain, f"{root}/inside", limits=limits)

    @field_validator("domain", mode="before")
    @classmethod
    def _nest_domain(cls, domain: Any) -> Any:
        domain = _as_list(domain)
        domain = [domain] if _is_flat(domain) else domain
        if (
            not isinstance(domain, list)
            or not 1 <= len(domain) <= 3
            or not all(
                isinstance(side := _as_list(axis), list) and len(side) == 2 for axis in domain
            )
        ):
            raise ValueError("Give [low, high] for each of 1 to 3 axes, as in [[0, 2], [0, 1]].")
        return domain

    @field_validator("domain")
    @classmethod
    def _check_domain(cls, domain: tuple[tuple[float, float], ...]) -> Any:
        for axis, (low, high) in enumerate(domain):
            if low >= high:
                detail = f"{coordinate(low)} must be below {coordinate(high)}: [low, high]."
                raise InputError.at(f"/{axis}", detail)
            if not max(SMALLEST, 1e-9 * abs(low)) <= high - low <= LARGEST:
                raise InputError.at(
                    f"/{axis}",
                    f"A side of {high - low:g} from {low:g} is beyond floating-point arithmetic. "
                    "Choose another unit or origin.",
                )
        return domain

    @field_validator("unknowns", mode="wrap")
    @classmethod
    def _list_unknowns(cls, given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(given := _as_list(given), list):
            names = handler(given)
            if len(set(names)) < len(names):
                raise ValueError("An unknown is listed twice. Give each once.")
            return names
        try:
            return handler([given])
        except ValidationError as failure:
            raise ValueError(complaint(failure.errors()[0])) from None

    @field_serializer("unknowns")
    def _write_unknowns(self, names: tuple[UnknownName, ...]) -> Any:
        return names[0] if len(names) == 1 else names

    @field_validator("wave_speed", "section", "impedance", "damping", mode="before")
    @classmethod
    def _read_number(cls, value: Any) -> Any:
        refuse_boolean(value)
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return value if np.ndim(value) else float(value)
        return value

    @field_validator("range", mode="before")
    @classmethod
    def _require_pair(cls, ends: Any) -> Any:
        if not isinstance(ends := _as_list(ends), list) or len(ends) != 2:
            raise ValueError("Give [low, high]. Either may be null, as in [0, null].")
        return ends

    @field_validator("pulses", mode="before")
    @classmethod
    def _list_pulses(cls, pulses: Any) -> Any:
        return [pulses] if isinstance(pulses, Mapping | Pulse) else pulses

    @field_validator("potential_bound", "flux_scale", "time_scale", "frequency_scale")
    @classmethod
    def _check_size(cls, value: float) -> float:
        if not SMALLEST <= abs(value) <= LARGEST:
            raise ValueError(f"Give a number whose size is from {SMALLEST:g} to {LARGEST:g}.")
        return value

    @field_validator("noise", mode="before")
    @classmethod
    def _name_noise_kind(cls, noise: Any) -> Any:
        if isinstance(noise, int | float | str):
            raise ValueError('Say which kind it is: {"relative": 0.01} or {"absolute": 0.01}.')
        return noise

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if "\0" in name:
            raise ValueError("A name cannot hold a NUL character. Remove it.")
        return name

    @field_serializer("experiments")
    def _write_experiments(self, entries: Any, info: SerializationInfo) -> Any:
        return entries and [
            experiment.model_dump(
                mode=info.mode, include=set(entry), exclude_none=info.exclude_none
            )
            for experiment, entry in zip(self.each_experiment(), entries, strict=True)
        ]

    def _check_experiments(self, entries: tuple[dict[str, Any], ...], limits: Limits) -> None:
        """Each is checked as a whole problem, and its entry takes the checked values."""
        keys = self.key_names()
        shared = {
            keys[name]: getattr(self, name) for name in self.model_fields_set - {"experiments"}
        }
        for number, entry in enumerate(entries):
            try:
                with input_errors(""):
                    experiment = self.model_validate(shared | entry, context=limits)
            except InputError as error:
                raise in_experiment(error, entry, number, root="") from None
            entry.update({key: getattr(experiment, key) for key in entry})

    @model_validator(mode="after")
    def _check_against_domain(self, info: ValidationInfo) -> Self:
        limits = info.context if isinstance(info.context, Limits) else DEFAULT_LIMITS
        if self.experiments is not None:
            self._check_experiments(self.experiments, limits)
            return self
        faults = settings_faults(self)
        for name in FIELD_NAMES:
            try:
                if getattr(self, name) is not None:
                    field = self._make_field(name, limits, root="")
                    if name in POSITIVE_FIELDS:
                        faults += positive_faults(name, field, self.domain)
                    elif name == "damping":
                        faults += damping_faults(self.damping, field, self.domain)
                    elif name != "boundary_value" and not isinstance(field, SampledField):
                        probe(field, self.domain)
            except InputError as error:
                faults += error.faults
        try:
            self.signals(limits, root="")
            if self.signal is not None and self.signal != "unknown":
                make_signal(self.signal, "/signal", limits)
        except InputError as error:
            faults += error.faults
        try:
            if inside := self._inside(limits, root=""):
                faults += body_faults(self.domain, inside, self.pulses)
        except InputError as error:
            faults += error.faults
        listed = list(self.boundaries) if isinstance(self.boundaries, dict) else []
        faults += face_faults(self, {"boundaries": listed, "incident": list(self.incident or {})})
        faults += [*pulse_faults(self), *unknown_faults(self)]
        for key, points in (("sources", self.sources), ("sensors", self.sensors)):
            for index, point in enumerate(points or ()):
                if len(point) != self.dimension:
                    detail = f"The domain is {self.dimension}D, so give as many coordinates."
                    faults.append(Fault(f"/{key}/{index}", detail))
                    break
        if faults:
            raise InputError(*faults)
        return self


def _as_list(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _is_flat(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and not any(isinstance(item, list | tuple | np.ndarray) for item in value)
    )
