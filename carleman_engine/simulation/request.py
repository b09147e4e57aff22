"""What a scheme is asked for, and what one in time answers. All is in the user's units."""

from dataclasses import dataclass
from typing import NamedTuple

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import FieldName, Problem
from carleman_engine.problem.fields import Field
from carleman_engine.records.sensors import Placement
from carleman_engine.records.timing import crossing_time

# Each keeps a simulation within a few gigabytes.
MOST_NODES = 100_000_000
MOST_VALUES = 200_000_000


@dataclass(frozen=True)
class Request:
    problem: Problem
    """Of one experiment. Its field of the unknown's name is only the reference."""
    truth: Field
    """The unknown."""
    cells: int | None
    samples: int | None

    def field(self, name: FieldName) -> Field | None:
        """As the body really is."""
        return self.truth if name == self.problem.unknown else self.problem.field(name)

    def require_room(self, duration: float, steps: int, sensors: int) -> None:
        if max(steps, self.samples or 0) * sensors > MOST_VALUES:
            raise InputError.at(
                "/duration",
                f"The wave crosses the domain {duration / crossing_time(self.problem):,.0f} times "
                f"in {duration:g}, and the record would be too large. Check the units of the "
                "duration and wave_speed, or ask for fewer samples.",
            )


class Readings(NamedTuple):
    """What perfect sensors read, from t = 0 until at least the duration."""

    values: Array
    """Time levels × sensors."""
    time_step: float
    placement: Placement
    samples: int
    """How many a record has unless the user says."""


def require_nodes(count: int, most: int = MOST_NODES) -> None:
    if count > most:
        raise InputError.at("/cells", f"{count:,} nodes are too many. Ask for fewer cells.")
