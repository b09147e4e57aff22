"""The known parts of W_tt + γ W_t − c²ΔW + QW = f, in a box with its low corner at the origin."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from carleman_engine.numerics.arrays import Array, Axes, Indices
from carleman_engine.numerics.body import Body
from carleman_engine.numerics.derivatives import outward_derivative
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.orders import stiffening

Coefficient = Literal["potential", "wave_speed"]
"""What a derivative is taken in: Q, or log c."""


class KnownField(Protocol):
    @property
    def depends_on_time(self) -> bool: ...

    @property
    def is_zero(self) -> bool: ...

    def on_grid(self, axes: Axes, times: Array | None = None) -> Array: ...

    def at(self, points: Array, times: Array | None = None) -> Array: ...


@dataclass(frozen=True)
class Quantity:
    """What a sensor reads: a time derivative of W, or of its outward slope on the boundary."""

    order: int = 0
    is_flux: bool = False


QUANTITIES = {
    "flux": Quantity(is_flux=True),
    "value": Quantity(),
    "velocity": Quantity(order=1),
    "acceleration": Quantity(order=2),
}


class PointSource(NamedTuple):
    """It adds signal(t) δ(x − at) to f."""

    at: tuple[float, ...]
    signal: Callable[[Array], Array]


@dataclass(frozen=True)
class Medium:
    """Q and c at the nodes of a grid, and γ. Their values outside the body have no effect."""

    potential: Array
    speed: Array | float = 1.0
    damping: float = 0.0


class Ceiling(NamedTuple):
    """The largest Q and c under which a solver must stay stable."""

    potential: float = 0.0
    speed: float = 1.0

    @classmethod
    def of(cls, medium: Medium) -> Self:
        return cls(float(medium.potential.max()), float(np.max(medium.speed)))

    def time_step(self, grid: Grid, order: int = 2) -> float:
        speed = self.speed * math.sqrt(stiffening(order))
        return grid.stable_step(self.potential / speed**2) / speed


@dataclass(frozen=True)
class WaveModel:
    """One experiment. The fields after `boundary_value` default to the paper's."""

    body: Body
    initial_displacement: KnownField
    initial_velocity: KnownField
    source: KnownField
    boundary_value: KnownField
    free_faces: frozenset[int] = frozenset()
    """The others are held at g, and so is a curved boundary."""
    potential: KnownField | None = None
    speed: KnownField | None = None
    """None is 1."""
    damping: float = 0.0
    pulses: tuple[PointSource, ...] = ()
    measured: Quantity = QUANTITIES["flux"]

    @property
    def sides(self) -> tuple[float, ...]:
        return self.body.sides

    @property
    def dimension(self) -> int:
        return len(self.sides)

    @property
    def has_only_pulses(self) -> bool:
        """Whether the body would stay at rest without them."""
        others = self.initial_displacement, self.initial_velocity, self.source, self.boundary_value
        return all(field.is_zero for field in others)

    @property
    def highest_order(self) -> int:
        """Of the schemes that serve it. In 1D the second-order one is all but exact."""
        moves = self.boundary_value.depends_on_time or self.source.depends_on_time
        is_plain = self.body.is_box and self.initial_velocity.is_zero and not moves
        if not is_plain or self.dimension == 1:
            return 2
        # Only then is the wave odd about a fixed face to every order.
        return 8 if self.has_only_pulses else 4

    def medium(self, grid: Grid) -> Medium:
        """As the problem gives it, so with the reference in place of the unknown."""
        return Medium(
            np.zeros(grid.shape) if self.potential is None else self.potential.on_grid(grid.axes),
            1.0 if self.speed is None else self.speed.on_grid(grid.axes),
            self.damping,
        )

    def initial_flux(self, sensors: Array, faces: Indices) -> Array:
        """The outward normal derivative of w0."""
        normals = self.body.outward_normals(sensors, faces)
        return outward_derivative(self.initial_displacement.at, sensors, normals, min(self.sides))
