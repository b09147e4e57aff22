"""A clock that a file states among its settings, as a start and a step or a rate."""

import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from carleman_engine.formats.faults import fault
from carleman_engine.formats.units import fold, in_seconds, time_unit
from carleman_engine.numerics.arrays import Array

Kind = Literal["step", "rate", "start"]

_NAMES: dict[Kind, re.Pattern[str]] = {
    "step": re.compile(
        r"dt|δt|delta[tx]|[tx]delta|xspacing|[tx]?inc(?:rement)?|xincr|(?:t|time)(?:interval|increment|step)"
        r"|sampl(?:e|ing)(?:interval|period|time)|hresolution|abtastintervall"
    ),
    "rate": re.compile(
        r"fs|sr|sps|srate|abtastrate"
        r"|(?:analog)?(?:sampl(?:e|ing)|scan)(?:rate|freq|frequency)"
    ),
    "start": re.compile(r"[tx](?:0|start|org|origin|zero)|hoffset"),
}
_UNIT_IN_NAME = re.compile(r"(.+?) *(?:[(\[](.+)[)\]]|(?:_| in |/)([^\W_]+))")
_RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sa?ps|samples?/s(?:ec(?:ond)?)?)|1/s")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_AGREE = 0.02
"""A step and a rate are one clock if one of them is the other printed with two digits."""


class Setting(NamedTuple):
    kind: Kind
    value: float
    """In `unit`, or in hertz for a rate."""
    unit: str | None = None
    """A key of SECONDS. That of a rate is "s"."""

    @property
    def seconds(self) -> float:
        """Or the bare number, if it has no unit."""
        return 1 / self.value if self.kind == "rate" else in_seconds(self.value, self.unit)


class StatedClock(NamedTuple):
    start: float
    step: float
    """Both are in seconds if there is a unit."""
    unit: str | None
    """That the file names for the step."""
    is_start_unclear: bool
    """It has no unit, so it could be in seconds or in the step's."""

    def times(self, counts: Array) -> Array:
        if self.is_start_unclear:
            raise fault(
                f"The file states a step in {self.unit}, but a start of {self.start:g} with no "
                "unit. Write the unit of the start too."
            )
        return self.start + self.step * counts


def is_clock_setting(name: str) -> bool:
    return _kind_and_unit(name) is not None


def clock_setting(name: str, value: float, unit: str = "") -> Setting | None:
    """None if the name is not of a clock, or the unit is not known."""
    if (found := _kind_and_unit(name)) is None or not math.isfinite(value):
        return None
    kind, unit = found[0], unit.strip() or found[1]
    if not unit:
        return Setting(kind, value, "s" if kind == "rate" else None)
    if kind == "rate":
        rate = _RATE_UNIT.fullmatch(unit)
        return Setting(kind, value * _PREFIXES[rate[1] or ""], "s") if rate else None
    known = time_unit(unit)
    return Setting(kind, value, known) if known else None


def stated_clock(settings: Iterable[Setting | None], unit: str | None = None) -> StatedClock | None:
    """None if there is no step, or if the settings contradict each other.

    `unit` is that of the settings which name none.
    """
    given = [setting._replace(unit=setting.unit or unit) for setting in settings if setting]
    paces = [setting for setting in given if setting.kind != "start" and setting.value > 0]
    # A rate is the rounder number, so its digits are the likelier to be all there.
    paces.sort(key=lambda setting: setting.kind != "rate")
    steps = [pace.seconds for pace in paces]
    origins = [setting for setting in given if setting.kind == "start"] or [Setting("start", 0.0)]
    starts = [origin.seconds for origin in origins]
    if not steps or max(steps) > (1 + _AGREE) * min(steps) or max(starts) - min(starts) > steps[0]:
        return None
    named = next((pace.unit for pace in paces if pace.unit), None)
    is_bare = starts[0] != 0 and not any(origin.unit for origin in origins)
    return StatedClock(starts[0], steps[0], named, is_bare and named not in (None, "s"))


def _kind_and_unit(name: str) -> tuple[Kind, str] | None:
    name = name.strip()[:80]
    with_unit = _UNIT_IN_NAME.fullmatch(name)
    readings = [(name, ""), *([(with_unit[1], with_unit[2] or with_unit[3])] if with_unit else [])]
    for stem, unit in readings:
        word = re.sub(r"[\W_]", "", fold(stem))
        for kind, pattern in _NAMES.items():
            if pattern.fullmatch(word):
                return kind, unit
    return None
