"""The cut-off η of the data, and its progressive decomposition η = Σ η_j."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from carleman_engine.carleman.system.weight import Weight
from carleman_engine.numerics.arrays import Array

EXPONENT_PER_STAGE = 10.0
LARGEST_EXPONENT = 600.0
"""Of a ratio of weights that double precision holds with room to spare."""


@dataclass(frozen=True)
class Stage:
    """A band of φ. Its cut-off rises from `low`, and falls from `high`, over `ramp`."""

    low: float
    high: float
    ramp: float

    @property
    def top(self) -> float:
        """The largest φ in the band."""
        return self.high + self.ramp

    def cutoff(self, phi: Array) -> Array:
        return rise((phi - self.low) / self.ramp) - rise((phi - self.high) / self.ramp)

    def scaled_weight(self, phi: Array, s: float) -> Array:
        """exp(sφ) over its largest value in the band. It stays finite outside the band too."""
        return np.exp(np.minimum(s * (phi - self.top), LARGEST_EXPONENT))


def split_into_stages(weight: Weight, progressive: bool) -> tuple[Stage, ...]:
    """The paper's N = ⌊s(L0² + d0²)/10⌋ + 1 bands from the highest weight down, or their union."""
    near, far = weight.nearest**2, weight.farthest**2
    count = int(weight.s * (far + near) / EXPONENT_PER_STAGE) + 1
    edges = np.linspace(far, 0.0, count + 1 if progressive else 2).tolist()
    return tuple(Stage(low, high, near / count) for high, low in pairwise(edges))


def rise(u: Array) -> Array:
    """A C² step from 0 to 1 on [0, 1]. The paper's C∞ bump underflows to 0/0."""
    u = np.clip(u, 0.0, 1.0)
    return u**3 * (10 - 15 * u + 6 * u**2)
