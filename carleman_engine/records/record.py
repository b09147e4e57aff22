"""What a measurement in time gives, once it is matched to a problem."""

from dataclasses import dataclass

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class Record:
    """Checked samples, with `flux_scale` and `time_scale` applied."""

    t: Array
    """Strictly increasing, and not negative."""
    flux: Array
    """Samples × sensors, all finite."""
    sensors: Array
    """Sensors × axes, each exactly on the boundary unless it is inside."""
    faces: Indices
    """For each sensor: 2 · axis for a low face, 2 · axis + 1 for a high one, INSIDE or CURVED."""
    warnings: tuple[Notice, ...] = ()
    before: Array | None = None
    """The samples from before t = 0, unchecked: rows of the time and the columns of `flux`."""

    @property
    def size(self) -> int:
        """Its numbers, the times included."""
        return self.t.size + self.flux.size
