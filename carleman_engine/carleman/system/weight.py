"""The Carleman weight exp(sφ), with φ(t, x) = |x − x0|² − βt²."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array


@dataclass(frozen=True)
class Weight:
    x0: tuple[float, ...]
    beta: float
    s: float

    def phi(self, times: Array, points: Array) -> Array:
        """φ at each time (first axis) and point (the other axes; coordinates last)."""
        return np.add.outer(-self.beta * times**2, self.squared_distance(points))

    def squared_distance(self, points: Array) -> Array:
        squares: Array = np.sum((points - np.array(self.x0)) ** 2, axis=-1)
        return squares

    def time_exponent(self, times: Array) -> Array:
        """The part of sφ that depends on time."""
        return -self.s * self.beta * times**2

    def axis_exponent(self, axis: int, coordinates: Array) -> Array:
        """The part of sφ that depends on one axis."""
        return self.s * (coordinates - self.x0[axis]) ** 2


def nearest_distance(x0: tuple[float, ...], sides: tuple[float, ...]) -> float:
    """The paper's d0: the distance from x0 to the box."""
    return float(np.linalg.norm(np.array(x0) - np.clip(x0, 0.0, sides)))


def farthest_distance(x0: tuple[float, ...], sides: tuple[float, ...]) -> float:
    """The paper's L0: sup |x − x0| over the box."""
    return float(np.linalg.norm(np.maximum(np.abs(x0), np.abs(np.subtract(x0, sides)))))
