"""The keys that say how to read a measurement file."""

from typing import Annotated, ClassVar

from pydantic import Field

from carleman_engine.problem.model import NOT_BOOLEAN, Number, Part
from carleman_engine.problem.settings import NotNegative

ColumnName = Annotated[int, Field(ge=1), NOT_BOOLEAN] | Annotated[str, Field(min_length=1)]
Columns = Annotated[tuple[ColumnName, ...], Field(min_length=1)]
TimeZero = Number
TimeWindow = tuple[Number | None, Number | None]


class Noise(Part):
    """Standard deviations of the noise on each sample."""

    pointer: ClassVar[str] = "/problem/noise"

    relative: NotNegative = 0.0
    """As a fraction of the flux: 0.01 is 1%."""
    absolute: NotNegative = 0.0
    """In the unit of the flux, after `flux_scale`."""
