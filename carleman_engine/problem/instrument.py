"""What the user knows of the instrument."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from carleman_engine.errors import InputError
from carleman_engine.problem.model import NOT_BOOLEAN, Part
from carleman_engine.problem.settings import ANY_CASE, NotNegative, Positive
from carleman_engine.problem.spelling import quote


def _none_for_auto(value: Any) -> Any:
    return None if isinstance(value, str) and value == "auto" else value


_Deviation = Annotated[NotNegative | None, BeforeValidator(_none_for_auto)]


class Deviations(Part):
    """How far each term may be off: one standard deviation. 0 means exact.

    A term that is left out is fitted if the record calls for it.
    """

    pointer: ClassVar[str] = "/problem/calibration"
    other_names: ClassVar[Mapping[str, str]] = {"speed": "'wave_speed'", "clock": "'delay'"}

    gain: _Deviation = None
    """Of each sensor, as a fraction: 0.01 is 1%."""
    offset: _Deviation = None
    """Of each sensor, in the unit of the record after `flux_scale`."""
    drift: _Deviation = None
    """Of each sensor's offset, for each unit of time."""
    delay: _Deviation = None
    """Of the release, in the unit of time."""
    wave_speed: _Deviation = None
    """In the unit of `wave_speed`."""
    damping: _Deviation = None
    """In 1/time."""


def _word_or_deviations(value: Any) -> Any:
    if isinstance(value, Deviations) or (isinstance(value, str) and value in ("auto", "none")):
        return value
    if not isinstance(value, Mapping):
        shown = f", not {quote(value)}" if isinstance(value, str) else ""
        raise ValueError(f'Give "auto", "none", or deviations such as {{"gain": 0.02}}{shown}.')
    try:
        return Deviations(**{str(key): item for key, item in value.items()})
    except InputError as error:
        raise error.moved(Deviations.pointer, "") from None


Calibration = Annotated[
    Literal["auto", "none"] | Deviations, BeforeValidator(_word_or_deviations), ANY_CASE
]


class SensorResponse(Part):
    """A Butterworth filter that every sensor's signal is known to pass."""

    pointer: ClassVar[str] = "/problem/sensor_response"

    lowpass: Positive | None = None
    """The frequency at which it halves the power, in cycles for each unit of time."""
    highpass: Positive | None = None
    """Likewise."""
    order: Annotated[int, Field(ge=1, le=8), NOT_BOOLEAN] = 2
    """Of each of the two."""

    @model_validator(mode="after")
    def _check_corners(self) -> Self:
        if self.lowpass is None and self.highpass is None:
            raise ValueError("Give lowpass, highpass or both, as a frequency.")
        if self.lowpass and self.highpass and self.highpass >= self.lowpass:
            raise ValueError("highpass must be below lowpass, or nothing passes. Swap them.")
        return self


def exact_unless_stated(calibration: Calibration, *names: str) -> Calibration:
    if calibration == "none":
        return calibration
    stated = calibration if isinstance(calibration, Deviations) else Deviations()
    return stated.model_copy(update={name: getattr(stated, name) or 0.0 for name in names})
