"""The ways to write a field, as a pydantic type."""

import sys
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, SerializationInfo

from carleman_engine.errors import InputError
from carleman_engine.problem.samples import Samples

Spec = float | str | Samples | Callable[..., Any]


def as_spec(value: Any) -> Spec:
    """Pointers in its faults are relative to the value."""
    if hasattr(value, "as_field"):  # a result
        value = value.as_field()
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str | Samples):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) <= sys.float_info.max:
            raise InputError.at("", "Give a finite number.")
        return float(value)
    if isinstance(value, Mapping):
        return Samples(**{str(key): item for key, item in value.items()})
    if isinstance(value, np.ndarray | list | tuple):
        return Samples(values=value)
    if callable(value):
        function: Callable[..., Any] = value
        return function
    raise InputError.at(
        "", 'Give a number, a formula such as "2 + sin(pi*x)", or samples as {"values": [...]}.'
    )


def serialize_spec(spec: Spec, info: SerializationInfo) -> Any:
    if isinstance(spec, Samples):
        return spec.model_dump(exclude_none=True)
    if callable(spec) and info.mode_is_json():
        raise ValueError("A Python function cannot be written as JSON. Use a formula or samples.")
    return spec


_FormulaText = Annotated[
    str, Field(title="Formula", description="In x, y, z and t. It is parsed, never executed.")
]

FieldSpec = Annotated[
    Spec,
    PlainValidator(as_spec, json_schema_input_type=float | _FormulaText | Samples),
    PlainSerializer(serialize_spec),
]
