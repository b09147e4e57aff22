"""Functions of time alone: the waves that enter through ports, and the signals of point sources."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field as Key
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, field_validator

from carleman_engine.errors import InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.boundaries import Face, as_face
from carleman_engine.problem.field import Field
from carleman_engine.problem.field_spec import FieldSpec, Spec, as_spec, serialize_spec
from carleman_engine.problem.fields import make_field
from carleman_engine.problem.formula_field import FormulaField
from carleman_engine.problem.function_field import argument_names
from carleman_engine.problem.model import Number, Part
from carleman_engine.problem.reading import ColumnName
from carleman_engine.problem.samples import Samples

UNKNOWN = "unknown"
"""It stands for a drive that is to be found from the record."""

_OF_TIME = 'Give a formula in t, or samples as {"t": [...], "values": [...]}.'


class Column(Part):
    """A signal that was recorded in the measurement file."""

    pointer: ClassVar[str] = ""

    column: ColumnName
    """Its name, or its number from 1 among the file's columns."""


class Pulse(Part):
    """A point source. It adds signal(t) δ(x − at) to f."""

    pointer: ClassVar[str] = "/problem/pulses/0"

    at: Annotated[tuple[Number, ...], Key(min_length=1, max_length=3)]
    """The point."""
    signal: FieldSpec
    """A field of t alone, or `unknown`."""

    @field_validator("at", mode="before")
    @classmethod
    def _nest_point(cls, point: Any) -> Any:
        point = point.tolist() if isinstance(point, np.ndarray | np.generic) else point
        return [point] if isinstance(point, int | float) else point


def _as_incident(value: Any) -> dict[Face, Spec | Column]:
    if not isinstance(value, Mapping):
        raise ValueError('Name the port, as in {"x_low": "exp(-((t - 0.2)/0.05)^2)"}.')
    waves: dict[Face, Spec | Column] = {}
    for name, wave in value.items():
        face = as_face(name)
        try:
            if isinstance(wave, Mapping) and "column" in wave:
                waves[face] = Column(**{str(key): item for key, item in wave.items()})
            elif wave is not None:
                waves[face] = wave if isinstance(wave, Column) else as_spec(wave)
        except InputError as error:
            raise error.moved("", f"/{face}") from None
    return waves


def _serialize(waves: dict[Face, Spec | Column], info: SerializationInfo) -> Any:
    return {
        face: wave.model_dump() if isinstance(wave, Column) else serialize_spec(wave, info)
        for face, wave in waves.items()
    }


Incident = Annotated[
    dict[Face, Spec | Column],
    PlainValidator(_as_incident, json_schema_input_type=dict[Face, float | str | Samples | Column]),
    PlainSerializer(_serialize),
]


@dataclass(frozen=True)
class Signal:
    field: Field

    def __post_init__(self) -> None:
        self.field.is_signal = True

    def at(self, times: Array) -> Array:
        return self.field.at([[0.0]], times)[:, 0]


def is_unknown(spec: object) -> bool:
    return isinstance(spec, str) and spec.strip().lower() == UNKNOWN


def make_signal(spec: Spec, pointer: str, limits: Limits = DEFAULT_LIMITS) -> Signal:
    """From a number, a formula in t, samples with their times, or a function f(t)."""
    if isinstance(spec, Samples) and (spec.t is None or spec.values.ndim > 1):
        raise InputError.at(pointer, f"A signal needs one value for each time. {_OF_TIME}")
    if callable(spec):
        function = spec
        if len(argument_names(function, ("t",))) != 1:
            raise InputError.at(pointer, "A signal's function takes one argument, t.")
        return Signal(make_field(lambda x, t: function(t), [(0, 1)], pointer, allow_time=True))
    # Three axes, so that a formula in y or z gets the message below too.
    domain = [(0, 1)] * (3 if isinstance(spec, str) else 1)
    field = make_field(spec, domain, pointer, allow_time=True, limits=limits)
    if isinstance(field, FormulaField):
        if field.formula.variables - {"t"}:
            raise InputError.at(pointer, f"A signal cannot depend on the position. {_OF_TIME}")
        field = FormulaField(field.formula, 1, pointer)
    return Signal(field)
