"""What a running reconstruction tells its callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from carleman_engine.numerics.arrays import Array, Axes, as_lists
from carleman_engine.problem.unknown import UnknownName, field_entries, recovered_field

Phase = Literal["preparing", "carleman", "least_squares", "band"]


@dataclass(frozen=True)
class Iterate:
    """One field on the way to the result, in the user's units. Iterate 0 is the first guess."""

    index: int
    phase: Phase
    axes: Axes
    potential: Array
    stages: tuple[Array, ...]
    """The potential after each stage of the progressive decomposition that led here."""
    step: float | None
    """Relative size of the change from the iterate before."""
    misfit: float
    seconds: float
    unknown: UnknownName = "potential"
    wave_speed: Array | None = None
    """Like `section`, `impedance` and `damping`, set only if it is an unknown."""
    section: Array | None = None
    impedance: Array | None = None
    damping: Array | None = None

    @property
    def recovered(self) -> Array:
        """The field of the unknown."""
        return recovered_field(self)

    def summary(self) -> dict[str, Any]:
        return {
            "index": self.index,
            "phase": self.phase,
            "step": self.step,
            "misfit": self.misfit,
            "seconds": self.seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        return self.summary() | {
            "axes": [axis.tolist() for axis in self.axes],
            **field_entries(self),
            "stages": [as_lists(stage) for stage in self.stages],
        }


@dataclass(frozen=True)
class Progress:
    """A finished iterate, a finished progressive stage, or just a sign of life in a long solve."""

    phase: Phase
    iteration: int
    misfit: float | None = None
    """Of the latest iterate."""
    iterate: Iterate | None = None
    stage: int | None = None
    stage_potential: Array | None = None


Callback = Callable[[Progress], object]
"""An exception raised here, such as `Stopped`, ends the reconstruction and reaches its caller."""
