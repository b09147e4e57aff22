"""What the Carleman iteration hands back, in scaled units."""

from dataclasses import dataclass, field
from typing import Any

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.result import StopReason


@dataclass(frozen=True)
class Outcome:
    grid: Grid
    potential: Array
    """At every node of the grid, its boundary included."""
    stop_reason: StopReason
    bound: float
    """The user's bound on |Q|, or the last one chosen."""
    details: dict[str, Any] = field(default_factory=dict)
    """For the result, so in the user's units."""
