"""What every kind of field offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.wording import coordinate

AXIS_NAMES = ("x", "y", "z")


class Field(ABC):
    """Both methods return a new array. Without `times`, they give the field at t = 0."""

    depends_on_time = False
    is_zero = False
    is_signal = False
    """It is a function of time alone, so a message names no place."""

    def __init__(self, dimension: int, pointer: str) -> None:
        self.dimension = dimension
        self.pointer = pointer

    def on_grid(self, axes: Sequence[ArrayLike], times: ArrayLike | None = None) -> Array:
        """Values on a tensor grid, of shape ([len(times)], len(axes[0]), ...)."""
        vectors = [np.asarray(vector, dtype=float).ravel() for vector in (_or_zero(times), *axes)]
        t, *space = np.ix_(*vectors)
        values = self._finish(self._on_grid(t, space), t, space)
        return values[0] if times is None else values

    def at(self, points: ArrayLike, times: ArrayLike | None = None) -> Array:
        """Values at points × axes, of shape ([len(times)], len(points))."""
        t = np.asarray(_or_zero(times), dtype=float).reshape(-1, 1)
        columns = np.asarray(points, dtype=float).reshape(-1, self.dimension).T
        space = [column[np.newaxis] for column in columns]
        values = self._finish(self._at(t, space), t, space)
        return values[0] if times is None else values

    def require_until(self, duration: float) -> None:  # noqa: B027
        """Raise InputError unless the field is known from t = 0 to `duration`."""

    @abstractmethod
    def _at(self, t: Array, space: Sequence[Array]) -> Array:
        """Anything that broadcasts to the shape of the coordinates."""

    def _on_grid(self, t: Array, space: Sequence[Array]) -> Array:
        return self._at(t, space)

    def _finish(self, values: Array, t: Array, space: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(t.shape, *(axis.shape for axis in space))
        if not np.isfinite(values).all() and all(shape):
            index = np.unravel_index(np.argmin(np.broadcast_to(np.isfinite(values), shape)), shape)
            named = {} if self.is_signal else dict(zip(AXIS_NAMES, space, strict=False))
            if self.depends_on_time or self.is_signal:
                named["t"] = t
            place = ", ".join(
                f"{name} = {coordinate(np.broadcast_to(axis, shape)[index])}"
                for name, axis in named.items()
            )
            raise InputError.at(
                self.pointer,
                f"The field is not finite at {place}. Look for a division by zero, an overflow, "
                "or a root or logarithm of a negative number. where(condition, a, b) can give "
                "that point a value.",
            )
        if values.shape == shape and values.flags.owndata and values.flags.c_contiguous:
            return values
        return np.array(np.broadcast_to(values, shape), order="C")


def _or_zero(times: ArrayLike | None) -> ArrayLike:
    return 0.0 if times is None else times
