"""The problem document: everything that is known about the experiment."""

import sys
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pydantic
from pydantic import ConfigDict, ValidationInfo, field_validator, model_validator

from carleman_engine.errors import Fault, InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.field_spec import FieldSpec
from carleman_engine.problem.fields import Field, make_field
from carleman_engine.problem.model import Number, Part
from carleman_engine.problem.settings import NotNegative, Positive, Settings

FieldName = Literal["initial_displacement", "initial_velocity", "source", "boundary_value"]
FIELD_NAMES: tuple[FieldName, ...] = (
    "initial_displacement",
    "initial_velocity",
    "source",
    "boundary_value",
)

# A problem was held to its limits when it was made.
_NO_LIMITS = Limits(formula_length=sys.maxsize, formula_operations=sys.maxsize)
_SMALLEST, _LARGEST = 1e-30, 1e30
_Point = Annotated[tuple[Number, ...], pydantic.Field(min_length=1, max_length=3)]


class Noise(Part):
    """Standard deviations of the noise on each sample."""

    pointer: ClassVar[str] = "/problem/noise"

    relative: NotNegative = 0.0
    """As a fraction of the flux: 0.01 is 1%."""
    absolute: NotNegative = 0.0
    """In the unit of the flux, after `flux_scale`."""


class Problem(Part):
    """W_tt − c²ΔW + Q(x) W = f in a box, with W = g on its boundary, W(0) = w0 and W_t(0) = w1.

    Q is the unknown. Any consistent units work, and Q comes out in 1/time².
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
        "m": "'potential_bound'",
    }

    domain: tuple[tuple[Number, Number], ...] = pydantic.Field(
        min_length=1, max_length=3, examples=[[[0, 1]], [[0, 2], [0, 1]]]
    )
    """`[low, high]` for each axis, in the order x, y, z."""
    initial_displacement: FieldSpec = pydantic.Field(examples=["2 + sin(pi*x)"])
    """w0. Q can be recovered only where it is not zero."""
    initial_velocity: FieldSpec = 0.0
    """w1."""
    source: FieldSpec = pydantic.Field(0.0, examples=["sin(pi*x)*cos(t)"])
    """f. It may depend on t."""
    boundary_value: FieldSpec | None = pydantic.Field(None, examples=["2*cos(t)"])
    """g. It may depend on t, and must equal w0 at t = 0. By default the boundary is held still."""
    wave_speed: Positive = 1.0
    """c."""
    potential_bound: Positive | None = pydantic.Field(None, examples=[3])
    """m, with |Q| ≤ m. By default it is chosen, and raised while the result touches it."""
    sensors: Annotated[tuple[_Point, ...], pydantic.Field(min_length=1)] | None = pydantic.Field(
        None, examples=[[[0], [1]]]
    )
    """One boundary point for each flux column. By default they come from the file, and in 1D a
    single sensor is at the high end."""
    noise: Noise | None = pydantic.Field(None, examples=[{"relative": 0.01}])
    """By default it is estimated from the record."""
    flux_scale: Number = 1.0
    """The factor that turns the file's flux into the outward normal derivative of W."""
    time_scale: Positive = 1.0
    """The factor applied to the file's times."""
    name: Annotated[str, pydantic.Field(max_length=1000)] | None = None
    """A label."""
    settings: Settings = pydantic.Field(default_factory=Settings)

    @property
    def dimension(self) -> int:
        return len(self.domain)

    def field(self, name: FieldName) -> Field | None:
        """None only for a `boundary_value` that was not given."""
        return None if getattr(self, name) is None else self._make_field(name, _NO_LIMITS)

    def with_settings(self, /, **overrides: Any) -> Self:
        settings = Settings(**{**self.settings.model_dump(exclude_unset=True), **overrides})
        changed = self.model_copy(update={"settings": settings})
        if faults := changed._settings_faults():
            raise InputError(*(Fault(self.pointer + f.pointer, f.detail) for f in faults))
        return changed

    def _make_field(self, name: FieldName, limits: Limits, root: str = "/problem") -> Field:
        moves = name in ("source", "boundary_value")
        return make_field(
            getattr(self, name), self.domain, f"{root}/{name}", allow_time=moves, limits=limits
        )

    def _settings_faults(self) -> list[Fault]:
        return [
            Fault(
                f"/settings/{name}",
                f"The list has {len(value)} entries, but the domain is {self.dimension}D. "
                "Give one for each axis.",
            )
            for name, value in (("cells", self.settings.cells), ("x0", self.settings.x0))
            if isinstance(value, list) and len(value) != self.dimension
        ]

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
                raise InputError.at(f"/{axis}", f"{low:g} must be below {high:g}: [low, high].")
            if not max(_SMALLEST, 1e-9 * abs(low)) <= high - low <= _LARGEST:
                raise InputError.at(
                    f"/{axis}",
                    f"A side of {high - low:g} from {low:g} is beyond floating-point arithmetic. "
                    "Choose another unit or origin.",
                )
        return domain

    @field_validator("sensors", mode="before")
    @classmethod
    def _nest_sensors(cls, sensors: Any, info: ValidationInfo) -> Any:
        sensors = _as_list(sensors)
        if isinstance(sensors, int | float):
            sensors = [sensors]
        if not _is_flat(sensors):
            return sensors
        return [[x] for x in sensors] if len(info.data.get("domain", [0])) == 1 else [sensors]

    @field_validator("wave_speed", "potential_bound", "flux_scale", "time_scale")
    @classmethod
    def _check_size(cls, value: float) -> float:
        if not _SMALLEST <= abs(value) <= _LARGEST:
            raise ValueError(f"Give a number whose size is from {_SMALLEST:g} to {_LARGEST:g}.")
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

    @model_validator(mode="after")
    def _check_against_domain(self, info: ValidationInfo) -> Self:
        limits = info.context if isinstance(info.context, Limits) else DEFAULT_LIMITS
        faults = self._settings_faults()
        for name in FIELD_NAMES:
            try:
                if getattr(self, name) is not None:
                    self._make_field(name, limits, root="")
            except InputError as error:
                faults += error.faults
        for index, point in enumerate(self.sensors or ()):
            if len(point) != self.dimension:
                detail = f"The domain is {self.dimension}D, so give as many coordinates."
                faults.append(Fault(f"/sensors/{index}", detail))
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
