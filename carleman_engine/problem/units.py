"""The names of the user's units. They label plots and reports, and convert nothing."""

from typing import Annotated, ClassVar

from pydantic import Field

from carleman_engine.problem.model import Part

_Label = Annotated[str, Field(min_length=1, max_length=20)]


class Units(Part):
    """Labels for plots and reports."""

    pointer: ClassVar[str] = "/problem/units"

    length: _Label | None = None
    """Of `domain`, such as "m"."""
    time: _Label | None = None
    """Such as "s"."""
