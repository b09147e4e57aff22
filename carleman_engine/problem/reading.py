"""The keys that say how to read a measurement file."""

import re
from collections.abc import Mapping, Sized
from numbers import Integral
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from carleman_engine.errors import InputError, Notice
from carleman_engine.problem.model import NOT_BOOLEAN, Number, Part, input_errors
from carleman_engine.problem.settings import NotNegative, one_message

ColumnName = Annotated[
    Annotated[int, Field(ge=1), NOT_BOOLEAN] | Annotated[str, Field(min_length=1)],
    one_message("Give a column's name, or its number counted from 1."),
]
ROLES_EXAMPLE = '"columns": {"source": 1, "sensor": 2, "frequency": 3, "value": [4, 5]}'
_Window = tuple[Number | None, Number | None]
_PERCENT = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*%\s*")


def _list_columns(columns: Any) -> Any:
    names = [columns] if isinstance(columns, str | int) else columns
    if isinstance(names, list | tuple) and any(
        isinstance(name, bool) or not isinstance(name, str | Integral) or name == "" or name == 0
        for name in names
    ):
        raise ValueError('Give names, or numbers that count from 1, as in ["CH2", 4].')
    return names


def _require_pair(ends: Any) -> Any:
    if isinstance(ends, str) or not isinstance(ends, Sized) or len(ends) != 2:
        raise ValueError("Give [first, last]. Either may be null, as in [0, null].")
    return ends


def _check_window(ends: _Window) -> _Window:
    first, last = ends
    if last is not None and last <= max(first or 0, 0):
        raise ValueError("The last time must be after the first, and after the release at 0.")
    return ends


def _from_percent(share: Any) -> Any:
    found = _PERCENT.fullmatch(share) if isinstance(share, str) else None
    return float(found[1].replace(",", ".") + "e-2") if found else share


_Listed = Annotated[tuple[ColumnName, ...], Field(min_length=1), BeforeValidator(_list_columns)]
_UpToThree = Annotated[
    tuple[ColumnName, ...],
    Field(min_length=1, max_length=3),
    BeforeValidator(_list_columns, json_schema_input_type=ColumnName | list[ColumnName]),
]


class ColumnRoles(Part):
    """What each column of a survey's long table holds, by name or by number from 1."""

    pointer: ClassVar[str] = "/problem/columns"
    other_names: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("tx", "transmitter"), "'source'"),
        **dict.fromkeys(("rx", "receiver"), "'sensor'"),
        **dict.fromkeys(("real", "imaginary", "total"), "'value'"),
        "incident": "'background'",
    }

    source: _UpToThree
    """The column of its number, or one for each of its coordinates."""
    sensor: _UpToThree
    """As `source`. Numbers count from 1, or from 0 if a 0 occurs."""
    frequency: ColumnName | None = None
    """In hertz, after `frequency_scale`."""
    t: ColumnName | None = None
    """In place of `frequency`."""
    value: _UpToThree
    """The real and the imaginary part of the whole field."""
    background: _UpToThree | None = None
    """The same, with the object taken away."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        if (self.frequency is None) == (self.t is None):
            raise InputError.at("/frequency", "Give the column of either `frequency` or `t`.")
        for role, columns in (("value", self.value), ("background", self.background)):
            if self.frequency and columns and len(columns) != 2:
                detail = "Give two columns, the real and the imaginary part, as in [4, 5]."
                raise InputError.at(f"/{role}", detail)
        return self


_LISTED = TypeAdapter[tuple[int | str, ...]](_Listed, config=ConfigDict(defer_build=True))


def _list_or_roles(columns: Any) -> tuple[int | str, ...] | ColumnRoles:
    with input_errors(""):
        if isinstance(columns, Mapping | ColumnRoles):
            return ColumnRoles.model_validate(columns)
        return _LISTED.validate_python(columns)


def _write_columns(columns: Any) -> Any:
    return columns.model_dump(exclude_none=True) if isinstance(columns, ColumnRoles) else columns


Columns = Annotated[
    tuple[int | str, ...] | ColumnRoles,
    PlainValidator(_list_or_roles, json_schema_input_type=_Listed | ColumnRoles),
    PlainSerializer(_write_columns),
]
_Share = Annotated[
    NotNegative, BeforeValidator(_from_percent, json_schema_input_type=NotNegative | str)
]
TimeZero = Number
TimeWindow = Annotated[_Window, BeforeValidator(_require_pair), AfterValidator(_check_window)]


class Selection(NamedTuple):
    """The keys together. Their times are on the file's clock, before `time_scale`."""

    columns: tuple[int | str, ...] | None = None
    time_zero: float | None = None
    time_window: tuple[float | None, float | None] | None = None
    sample_interval: float | None = None


class Noise(Part):
    """Standard deviations of the noise on each sample."""

    pointer: ClassVar[str] = "/problem/noise"

    relative: _Share = 0.0
    """As a fraction of the flux: 0.01, or "1%"."""
    absolute: NotNegative = 0.0
    """In the unit of the flux, after `flux_scale`."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if (share := self.relative) <= 1:
            return ()
        message = (
            f"noise.relative is a fraction, so {share:g} means a noise of {100 * share:g}% of the "
            f'signal, which leaves little of it. Did you mean {share:g}%? Then write "{share:g}%" '
            f"or {share / 100:g}. Give a noise in the signal's own unit as `absolute`."
        )
        return (Notice("weak_signal", message),)
