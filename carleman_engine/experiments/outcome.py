"""What a method hands back, in scaled units."""

from dataclasses import dataclass, field
from typing import Any

from carleman_engine.arrays import Array, Mask
from carleman_engine.errors import Notice
from carleman_engine.numerics.grid import Grid
from carleman_engine.result import StopReason
from carleman_engine.waves.extrapolation import Extrapolated


@dataclass(frozen=True)
class Outcome:
    grid: Grid
    potential: Array
    """At every node of the grid, its boundary included."""
    stop_reason: StopReason
    bound: float
    """The user's bound on |Q|, or the last one chosen."""
    warnings: tuple[Notice, ...] = ()
    half_width: Array | None = None
    """Of the pointwise 95% band."""
    unseen: Mask | None = None
    """Where the record says next to nothing, though its length and sensors would do."""
    prediction: Extrapolated | None = None
    """The flux of `potential` at the record's samples, if the method has it accurately."""
    details: dict[str, Any] = field(default_factory=dict)
    """For the result, so in the user's units."""
