"""A field given by its values on an even grid."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from carleman_engine.arrays import Array
from carleman_engine.errors import InputError
from carleman_engine.problem.model import Part


def _finite_array(values: Any) -> Array:
    try:
        array = np.array(values)
    except ValueError:
        raise ValueError("The rows differ in length. Give a full grid of numbers.") from None
    if array.dtype.kind not in "iufb" or array.ndim == 0 or array.size == 0:
        raise ValueError("Give a list of real numbers, nested once for each axis.")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"The value at index {index} is not finite. Give a number there.")
    array = array.astype(float, copy=False)
    array.flags.writeable = False
    return array


_Numbers = Annotated[
    Any, PlainValidator(_finite_array), PlainSerializer(lambda array: array.tolist())
]


def _list_schema(depth: int) -> dict[str, Any]:
    number = {"type": "number"}
    items = number if depth == 1 else {"anyOf": [number, _list_schema(depth - 1)]}
    return {"type": "array", "minItems": 1, "items": items}


class Samples(Part):
    """A field sampled evenly across the domain, both ends included. Cubic splines join them."""

    pointer: ClassVar[str] = ""

    values: Annotated[_Numbers, WithJsonSchema({**_list_schema(4), "examples": [[2, 3, 2]]})]
    """Nested lists indexed x, y, z. With `t`, time is the first index."""
    t: Annotated[_Numbers, WithJsonSchema(_list_schema(1))] | None = None
    """The increasing times of the samples, for a field that depends on time."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.t is None:
            return self
        if self.t.ndim != 1 or len(self.t) < 2 or (self.t[1:] <= self.t[:-1]).any():
            raise InputError.at("/t", "Give a flat list of two or more increasing times.")
        if len(self.t) != len(self.values):
            raise InputError.at(
                "/values",
                f"There are {len(self.t)} times, but the first axis of the values has "
                f"{len(self.values)} entries. Time is the first axis.",
            )
        return self

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Samples)
            and np.array_equal(self.values, other.values)
            and np.array_equal(np.asarray(self.t), np.asarray(other.t))
        )

    def __hash__(self) -> int:
        return hash(self.values.shape)
