"""Laws of loss, each causal, and passive for a coefficient a ≥ 0.

With φ(s) the law's shape at the complex frequency s, the equation's terms become

    inertia    s² (1 + Σ a φ · shunt)
    stiffness  A (1 + Σ a φ · viscous) / (1 + Σ a φ · series)

so a wave of frequency ω decays at the rate ω |Im a φ(iω)| / 2 in time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray


@dataclass(frozen=True)
class Loss:
    name: str
    shape: Callable[[ComplexArray, float], np.ndarray]
    """Takes s, and the frequency at which the speed is the stated one."""
    time_power: float
    """The coefficient's unit is time to this power."""
    shunt: float = 0.0
    series: float = 0.0
    viscous: float = 0.0
    section_power: float = 0.0
    """The coefficient is that at the reference's low end, and grows as A to this power."""

    is_lossless: bool = False
    """Such a law only delays the wave, and its coefficient may have either sign."""

    def size_at(self, frequency: float) -> float:
        """|Im φ|, or for a lossless law |φ|."""
        shape = complex(self.shape(np.array([1j * frequency]), frequency)[0])
        return abs(shape if self.is_lossless else shape.imag)


DAMPING = Loss("damping", lambda s, _: 1 / s, -1, shunt=1)
"""γ of the equation: friction, or a cable's leakage."""

RESISTANCE = Loss("resistance", lambda s, _: 1 / s, -1, series=1)
"""A cable's R/L."""

SKIN = Loss("skin_loss", lambda s, _: 1 / np.sqrt(s), -0.5, series=1)
"""The skin effect of a conductor. It grows as √f."""

WALL = Loss(
    "wall_loss", lambda s, _: 1 / np.sqrt(s), -0.5, shunt=0.32, series=0.68, section_power=-0.5
)
"""Kirchhoff's boundary layers in a duct. The loss grows as √f over the radius. In air, heat
conduction gives (γ − 1)/√Pr = 0.47 times as much as viscosity, hence the shares."""

HYSTERESIS = Loss("loss_tangent", lambda s, stated: 2 / np.pi * np.log(stated / s), 0, shunt=1)
"""A constant tan δ, as in a dielectric or a solid, with the dispersion that causality asks. It
grows as f."""

VISCOSITY = Loss("viscosity", lambda s, _: s, 1, viscous=1)
"""Kelvin and Voigt's relaxation time. It grows as f², as radiation from a line does."""

DISPERSION = Loss("dispersion", lambda s, _: -(s**2), 2, shunt=1, series=1, is_lossless=True)
"""The slowness grows by a ω², as the cross-section nears a wavelength. Not causal, so only for a
response over frequency."""

_IN_A_SOLID = (HYSTERESIS, VISCOSITY)
BY_UNKNOWN = {
    "potential": _IN_A_SOLID,
    "wave_speed": _IN_A_SOLID,
    "section": (*_IN_A_SOLID, WALL),
    "impedance": (*_IN_A_SOLID, RESISTANCE, SKIN),
}
"""The laws that are tried beside damping, by the kind of body that the unknown implies."""


def in_decibels(
    laws: Sequence[Loss], values: Array, errors: Array, frequency: float, time: float, length: float
) -> dict[str, float]:
    """For each of the user's units of length, at a round frequency near this scaled one.

    There is one value for each law, and `errors` are independent ones × laws. A crossing takes
    `time`, and is `length` long.
    """
    hertz = float(f"{frequency / (2 * np.pi * time):.1g}")
    frequency = 2 * np.pi * time * hertz
    nepers = [0.0 if law.is_lossless else frequency * law.size_at(frequency) / 2 for law in laws]
    decibels = 20 / np.log(10) * np.array(nepers) / length
    return {
        "frequency": hertz,
        "decibels_per_length": float(decibels @ values),
        "deviation": float(np.linalg.norm(errors @ decibels)),
    }
