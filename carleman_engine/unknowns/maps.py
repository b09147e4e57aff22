"""A field's values as a function of its departure from the reference.

A value is in scaled units. Arrays are at the nodes of the grid that is given with them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.document import Problem
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.waves.direction import Direction

# A level's fit visits its own grid, two of waves, and that of the result.
KEPT_GRIDS = 6


class Sizes(NamedTuple):
    """Departures from which priors take their widths."""

    start: float
    """The least deviation while only a part of the record is fitted."""
    step: float
    """The usual height of a jump."""
    widest: float


@dataclass(frozen=True)
class FieldMap(ABC):
    name: UnknownName
    direction: Direction
    """Of one unit of departure."""
    scaling: Scaling
    unit: float
    """A value times this is in the user's units."""
    reference: Callable[[Grid], Array]
    inside: Callable[[Grid], Mask]
    limits: tuple[float, float]
    """Of the values, from `range` and `potential_bound`."""
    unseen: float
    """The least deviation of the departure where the record says nothing."""

    @abstractmethod
    def values(self, grid: Grid, departure: Array) -> Array: ...

    @abstractmethod
    def departure(self, grid: Grid, values: Array | float) -> Array:
        """The inverse of `values`."""

    @abstractmethod
    def derivative(self, grid: Grid, departure: Array) -> Array | float:
        """Of each value in its departure."""

    @abstractmethod
    def sizes(self, frequency: float) -> Sizes:
        """For waves of so many radians in a crossing."""

    @property
    @abstractmethod
    def departure_unit(self) -> float:
        """A departure times this is in the user's units, or is the logarithm of a ratio."""

    def is_saturated(self, grid: Grid, departure: Array) -> bool:
        """Whether some value no longer follows its departure."""
        return not np.all(np.broadcast_to(self.derivative(grid, departure), grid.shape))

    def bounded(self, bound: float | None) -> Self:
        if bound is None:
            return self
        return replace(self, limits=(max(self.limits[0], -bound), min(self.limits[1], bound)))

    def unlimited(self) -> Self:
        return replace(self, limits=(-math.inf, math.inf))

    def within_limits(self, grid: Grid, departure: Array) -> Array:
        values = self.values(grid, departure)
        held = np.clip(values, *self.limits)
        return np.where(held == values, departure, self.departure(grid, held))

    def in_user_units(self, grid: Grid, departure: Array) -> Array:
        """Within the limits, and NaN outside the body."""
        values = self.unit * np.clip(self.values(grid, departure), *self.limits)
        return np.where(self.inside(grid), values, np.nan)


@dataclass(frozen=True)
class AdditiveMap(FieldMap):
    """value = reference + departure."""

    def values(self, grid: Grid, departure: Array) -> Array:
        return self.reference(grid) + departure

    def departure(self, grid: Grid, values: Array | float) -> Array:
        return values - self.reference(grid)

    def derivative(self, grid: Grid, departure: Array) -> float:
        return 1.0

    def sizes(self, frequency: float) -> Sizes:
        """A tenth of ω² slows a wave by 5%. The widest stops waves of twice the frequency."""
        return Sizes(start=0.1 * frequency**2, step=0.1 * frequency**2, widest=4 * frequency**2)

    @property
    def departure_unit(self) -> float:
        return self.unit


@dataclass(frozen=True)
class DampingMap(AdditiveMap):
    def sizes(self, frequency: float) -> Sizes:
        """γω changes a wave as much as the same potential does."""
        return Sizes(*(size / frequency for size in super().sizes(frequency)))


class Ratios(NamedTuple):
    """How a physics treats a positive field."""

    slope: float = 1.0
    """The change of its logarithm for a departure of 1."""
    unseen: float = 0.3
    """The share by which it may differ where the record says nothing."""
    most: float = math.inf
    """It stays within this factor of its reference."""
    is_slowness: bool = False
    """Whether a speed takes a `SlownessMap`."""


@dataclass(frozen=True)
class LogarithmicMap(FieldMap):
    """value = reference · exp(slope · departure)."""

    ratios: Ratios

    def values(self, grid: Grid, departure: Array) -> Array:
        most = math.log(self.ratios.most)
        return self.reference(grid) * np.exp(np.clip(self.ratios.slope * departure, -most, most))

    def departure(self, grid: Grid, values: Array | float) -> Array:
        with np.errstate(divide="ignore"):
            logarithm = np.log(np.maximum(values, 0) / self.reference(grid))
        return np.asarray(logarithm / self.ratios.slope)

    def derivative(self, grid: Grid, departure: Array) -> Array:
        slope, most = self.ratios.slope, self.ratios.most
        is_free = slope * np.abs(departure) < math.log(most)
        return np.asarray(slope * self.values(grid, departure) * is_free)

    def sizes(self, frequency: float) -> Sizes:
        """15%, and factors of 1.6 and of 20."""
        slope = self.ratios.slope
        return Sizes(start=0.15 / slope, step=0.5 / slope, widest=3 / slope)

    @property
    def departure_unit(self) -> float:
        return self.ratios.slope


@dataclass(frozen=True)
class SlownessMap(LogarithmicMap):
    """value = reference / √(1 − 2 · slope · departure), for a speed.

    A wave of one frequency feels the squared slowness. Detail in that which is too fine for the
    wave stays unseen, where detail in a logarithm would change the mean.
    """

    def values(self, grid: Grid, departure: Array) -> Array:
        return self.reference(grid) / np.sqrt(np.maximum(self._ratio(departure), self._least))

    def departure(self, grid: Grid, values: Array | float) -> Array:
        with np.errstate(divide="ignore"):
            ratio = (self.reference(grid) / np.maximum(values, 0)) ** 2
        return np.asarray((1 - ratio) / (2 * self.ratios.slope))

    def derivative(self, grid: Grid, departure: Array) -> Array:
        ratio = np.maximum(self._ratio(departure), self._least)
        slope = self.ratios.slope * self.values(grid, departure) / ratio
        return np.asarray(slope * (ratio > self._least))

    def _ratio(self, departure: Array) -> Array:
        return 1 - 2 * self.ratios.slope * departure

    @property
    def _least(self) -> float:
        return float(self.ratios.most**-2)


def field_map(problem: Problem, name: UnknownName, ratios: Ratios = Ratios()) -> FieldMap:  # noqa: B008
    """For one of the problem's fields. A positive one that was not given is 1."""
    scaling, field, slope = Scaling.of(problem), problem.field(name), ratios.slope
    direction, unit = {
        "potential": (Direction(potential=1), scaling.potential),
        "wave_speed": (Direction(speed=slope), scaling.length / scaling.time),
        "section": (Direction(section=slope), 1.0),
        "impedance": (Direction(section=-slope), 1.0),
        "damping": (Direction(damping=1), 1 / scaling.time),
    }[name]

    def reference(grid: Grid) -> Array:
        axes = scaling.user_axes(grid.axes)
        return np.ones(grid.shape) if field is None else field.on_grid(axes) / unit

    low, high = problem.limits if name == problem.unknown else (-math.inf, math.inf)
    kept = lru_cache(KEPT_GRIDS)
    shared = name, direction, scaling, unit, kept(reference), kept(problem.body.mask)
    if direction.damping:
        # It would take a third of a wave in one crossing.
        return DampingMap(*shared, (max(low, 0) / unit, high / unit), unseen=1.0)
    if direction.potential:
        # About the square of the body's lowest frequency.
        return AdditiveMap(*shared, (low / unit, high / unit), unseen=10.0)
    kind = SlownessMap if ratios.is_slowness and direction.speed else LogarithmicMap
    return kind(*shared, (low / unit, high / unit), ratios.unseen / slope, ratios)
