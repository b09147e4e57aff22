"""A field given by a Python function f(x[, y, z][, t])."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.field import AXIS_NAMES, Field


class FunctionField(Field):
    def __init__(self, function: Callable[..., Any], dimension: int, pointer: str) -> None:
        super().__init__(dimension, pointer)
        self.function = function
        self.depends_on_time = self._takes_time()

    def _takes_time(self) -> bool:
        wanted = AXIS_NAMES[: self.dimension]
        names = argument_names(self.function, wanted)
        misplaced = any(
            name in (*AXIS_NAMES, "t") and name != expected
            for name, expected in zip(names, (*wanted, "t"), strict=False)
        )
        if misplaced or len(names) - self.dimension not in (0, 1):
            raise InputError.at(
                self.pointer,
                f"The function takes ({', '.join(names)}). It must take ({', '.join(wanted)}), "
                "followed by t if it depends on time.",
            )
        return len(names) > self.dimension

    def _at(self, t: Array, space: Sequence[Array]) -> Array:
        # Full arrays of its own, because a user's function may index or overwrite its arguments.
        sparse = [*space, t] if self.depends_on_time else [axis[0] for axis in space]
        arguments = [axis.copy() for axis in np.broadcast_arrays(*sparse)]
        shape = arguments[0].shape
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self.function(*arguments))
            except (TypeError, ValueError):
                # It was written for one point at a time, with `math` or `if`.
                values = np.asarray(np.frompyfunc(self.function, len(sparse), 1)(*sparse).tolist())
        if values.dtype.kind not in "iufb" or values.shape not in (shape, ()):
            raise InputError.at(
                self.pointer,
                f"The function returned {values.dtype} of shape {values.shape}. It must return "
                f"real numbers in the shape of its arguments, {shape}.",
            )
        return values.astype(float)


def argument_names(function: Callable[..., Any], axes: tuple[str, ...]) -> list[str]:
    """The positional arguments that need a value, and any that is named like a variable."""
    if isinstance(function, np.ufunc):
        return [f"x{index}" for index in range(function.nin)]
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return list(axes)
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters):
        return list(axes)
    return [
        parameter.name
        for parameter in parameters
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        and (parameter.default is parameter.empty or parameter.name in (*axes, "t"))
    ]
