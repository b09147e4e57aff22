"""The known parts of W_tt - ΔW + QW = f on a box with its low corner at the origin."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from carleman_engine.arrays import Array, Axes, Indices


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
        """The outward normal derivative of w0, by a one-sided difference of fourth order."""
        inward = np.zeros_like(sensors)
        inward[np.arange(len(sensors)), faces // 2] = 1 - 2 * (faces % 2)
        step = 2e-4 * min(self.sides)
        points = np.concatenate([sensors + k * step * inward for k in range(5)])
        values = self.initial_displacement.at(points).reshape(5, -1)
        return np.asarray(np.array([25, -48, 36, -16, 3]) @ values / (12 * step))
