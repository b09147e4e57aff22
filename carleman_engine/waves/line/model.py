"""The known parts of W_tt + γ W_t − (c²/A)(A W_x)_x + Q W = f on [0, 1]."""

from collections.abc import Callable
from dataclasses import dataclass

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves.model import WaveModel

Function = Callable[[Array], Array]
"""Of the position, or of the time."""


@dataclass(frozen=True)
class End:
    """Unless it is held, A ∂W/∂n = −Y (W_t − 2 incident_t), with Y the A/c of a line beyond it."""

    is_held: bool = False
    of_body: float = 0.0
    """The share of Y that is the body's own A/c at this end."""
    of_reference: float = 0.0
    """The share that is the reference's, whatever the body turns out to be."""


Ends = tuple[End, End]

ENDS = {
    "fixed": End(is_held=True),
    "free": End(),
    "absorbing": End(of_body=1.0),
    "port": End(of_reference=1.0),
}


@dataclass(frozen=True)
class ReferenceLine:
    """The reference medium, and the ends."""

    section: Function
    speed: Function
    potential: Function
    damping: float
    ends: Ends
    port_admittances: tuple[float, float]
    """The reference's A/c at the low end and the high one."""


@dataclass(frozen=True)
class Drive:
    """What sets the body in motion."""

    fields: WaveModel
    """w0, w1, f and g."""
    incident: dict[int, Function]
    """By end: 0 is the low one."""
    pulses: tuple[tuple[float, Function], ...]
    """The place and the signal of each."""
