"""The Carleman weight exp(sφ), with φ(t, x) = |x − x0|² − βt². Distances are travel times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carleman_engine.carleman.geometry import Geometry, Point
from carleman_engine.numerics.arrays import Array


@dataclass(frozen=True)
class Weight:
    x0: Point
    beta: float
    s: float
    geometry: Geometry

    @cached_property
    def nearest(self) -> float:
        return self.geometry.nearest(self.x0)

    @cached_property
    def farthest(self) -> float:
        return self.geometry.farthest(self.x0)

    def phi(self, times: Array, points: Array) -> Array:
        """φ at each time (first axis) and point (the other axes; coordinates last)."""
        return np.add.outer(-self.beta * times**2, self.squared_distance(points))

    def squared_distance(self, points: Array) -> Array:
        return self.geometry.travel_time(self.x0, points) ** 2

    def time_exponent(self, times: Array) -> Array:
        """The part of sφ that depends on time."""
        return -self.s * self.beta * times**2

    def space_exponent(self, points: Array) -> Array:
        """The part of sφ that depends on the position."""
        return self.s * self.squared_distance(points)
