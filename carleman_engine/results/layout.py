"""Where the sensors and the sources were, and the body's outline, for pictures."""

from dataclasses import dataclass

Points = list[list[float]]


@dataclass(frozen=True)
class Layout:
    sensors: Points
    """Of all experiments, each place once."""
    sensor_assumed: bool
    """Whether a 1D sensor's end is only the default, as neither problem nor file gave it."""
    sources: Points
    """The pulses, and the ports through which a wave is sent in."""
    outline: list[Points]
    """The closed curves around a 2D body that `inside` cuts out."""
