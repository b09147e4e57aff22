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

    def of(self, quantity: str) -> str:
        """Of `length`, `time`, an unknown or a fitted term. Empty if the labels do not say."""
        length, time = self.length or "", self.time or ""
        rate = time and f"1/{time}"
        return {
            "length": length,
            **dict.fromkeys(("time", "delay", "viscosity"), time),
            **dict.fromkeys(("damping", "resistance"), rate),
            **dict.fromkeys(("skin_loss", "wall_loss"), time and f"1/√{time}"),
            "bandwidth": "Hz" if time == "s" else rate,
            "drift": time and f"per {time}",
            "dispersion": time and f"{time}²",
            "potential": time and f"1/{time}²",
            "wave_speed": length and time and f"{length}/{time}",
            "section": length and f"{length}²",
        }.get(quantity, "")
