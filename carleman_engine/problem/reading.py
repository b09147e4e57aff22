"""The keys that say how to read a measurement file."""

import re
from collections.abc import Sized
from numbers import Integral
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from carleman_engine.errors import Notice
from carleman_engine.problem.model import NOT_BOOLEAN, Number, Part
from carleman_engine.problem.settings import NotNegative, one_message

ColumnName = Annotated[
    Annotated[int, Field(ge=1), NOT_BOOLEAN] | Annotated[str, Field(min_length=1)],
    one_message("Give a column's name, or its number counted from 1."),
]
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


Columns = Annotated[tuple[ColumnName, ...], Field(min_length=1), BeforeValidator(_list_columns)]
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
