"""The known parts of W_tt - ΔW + QW = f on a box with its low corner at the origin."""

from dataclasses import dataclass
from typing import Protocol

from carleman_engine.arrays import Array, Axes, Indices
from carleman_engine.numerics.derivatives import outward_derivative


class KnownField(Protocol):
    @property
    def depends_on_time(self) -> bool: ...

    @property
    def is_zero(self) -> bool: ...

    def on_grid(self, axes: Axes, times: Array | None = None) -> Array: ...

    def at(self, points: Array, times: Array | None = None) -> Array: ...


@dataclass(frozen=True)
class WaveModel:
    sides: tuple[float, ...]
    initial_displacement: KnownField
    initial_velocity: KnownField
    source: KnownField
    boundary_value: KnownField

    @property
    def dimension(self) -> int:
        return len(self.sides)

    def initial_flux(self, sensors: Array, faces: Indices) -> Array:
        """The outward normal derivative of w0."""
        return outward_derivative(self.initial_displacement.at, sensors, faces, min(self.sides))
