"""A field given by its values on a grid."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.field import AXIS_NAMES
from carleman_engine.problem.model import Part
from carleman_engine.problem.settings import NotNegative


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


_Coordinates = Annotated[_Numbers, WithJsonSchema(_list_schema(1))]


class Samples(Part):
    """A sampled field. Cubic splines join exact samples, and noisy ones are smoothed."""

    pointer: ClassVar[str] = ""

    values: Annotated[_Numbers, WithJsonSchema({**_list_schema(4), "examples": [[2, 3, 2]]})]
    """Nested lists indexed x, y, z. With `t`, time is the first index."""
    t: _Coordinates | None = None
    """The increasing times of the samples, for a field that depends on time."""
    x: _Coordinates | None = None
    """Their increasing positions. By default they are even, with both ends of the domain."""
    y: _Coordinates | None = None
    """Likewise."""
    z: _Coordinates | None = None
    """Likewise."""
    noise: NotNegative | None = None
    """The standard deviation of a sample. By default it is estimated, and 0 means exact."""

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        if self.noise and self.t is not None:
            raise InputError.at(
                "/noise", "Only a field that is constant in time can be smoothed. Remove noise."
            )
        counts = self.values.shape[self.t is not None :]
        for axis, name in enumerate(AXIS_NAMES):
            if (given := getattr(self, name)) is None:
                continue
            if given.ndim != 1 or (given[1:] <= given[:-1]).any():
                raise InputError.at(f"/{name}", "Give a flat list of increasing positions.")
            if counts[axis : axis + 1] != (len(given),):
                raise InputError.at(
                    f"/{name}",
                    f"There are {len(given)} positions, but the values have shape "
                    f"{self.values.shape}. Give one position for each entry along {name}.",
                )
        return self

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
        return isinstance(other, Samples) and all(
            np.array_equal(np.asarray(getattr(self, key)), np.asarray(getattr(other, key)))
            for key in Samples.model_fields
        )

    def __hash__(self) -> int:
        return hash(self.values.shape)
