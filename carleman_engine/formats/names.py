"""What the name of a column or a variable says about it."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from carleman_engine.formats.units import fold, time_unit

Role = Literal["time", "clock", "flux", "x", "y", "z", "sensor", "index", "aside", "unknown"]
"""A `clock` serves as the time only if no column is named as the time."""


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


_TIME = _words(
    "t time times zeit temps tiempo tempo tijd tid aika czas čas idő timp zaman vrijeme waktu "
    "время час χρόνος 时间 時間 時刻 시간 זמן زمن الزمن الوقت समय"
)
_CLOCK = _words("timestamp elapsed xaxis xvalue tt tvec tspan tout zeitstempel")
_TIME_QUALIFIERS = _words(
    "elapsed rel relative sample sim simulation scaled axis value values vector"
)
_FLUX = _words(
    "flux fluxes fluss flusso flujo fluxo flöde vuo strumień tok akı поток потік ροή 通量 流束 "
    "フラックス 플럭스 선속 dwdn dudn dnw dnu"
)
_ABOUT_FLUX = _words(
    "err error errors std stdev sd sigma unc uncertainty var variance unit units flag"
)
_SENSOR = _words("sensor sensorid channel probe capteur kanal")
_INDEX = _words(
    "index idx id i n no nr num number row sample samples sequence seq step unnamed scan point "
    "points frame record counter"
)
_ASIDE = _words(
    "note notes comment comments remark remarks status flag quality date datum label operator "
    "temperature temperatur humidity kommentar bemerkung"
)
_POSITION = _words("pos position coord coordinate sensor")
SIGNALS = ("value", "velocity", "acceleration")
"""What a sensor may read besides the flux. These words are too common to outrank other names."""
VOCABULARY = _TIME | _FLUX

_LONGEST_NAME = 120
_BRACKETED = re.compile(r"[(\[{<]([^)\]}>]*)[)\]}>]")
_WORD = re.compile(r"[^\s\d_.,:;/\\|()\[\]{}<>#%$*'\"=+-]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")


class Name(NamedTuple):
    text: str
    role: Role
    unit: str | None
    """What stands where a unit would. It may not be a unit of time."""


@lru_cache(maxsize=4096)
def _interpret(text: str) -> Name:
    folded = fold(_CAMEL_HUMP.sub(" ", text))
    bracketed = _BRACKETED.search(folded)
    stem = _BRACKETED.sub(" ", folded)
    words = _WORD.findall(stem)
    unit = bracketed[1] if bracketed else None
    if len(words) > 1 and time_unit(words[-1]):
        unit = words.pop()
        if words[-1] in ("in", "en", "em", "в") and len(words) > 1:
            words.pop()
        # In "t / 1e-3 s" and "t / 10 ms" the number is part of the unit.
        if scaled := re.search(r"[/,*] *(\d.*)", stem):
            return Name(text, "time" if words[0] in _TIME else "unknown", scaled[1])
    elif len(words) == 1 and len(words[0]) > 1 and time_unit(words[0]) and words[0] != "min":
        return Name(text, "clock", words[0])
    elif len(words) > 1 and (divided := re.fullmatch(r"(\w+) ?/ ?(.+)", stem)):
        if divided[1] in (*_TIME, "x", "y", "z") and divided[2] not in _TIME:
            words, unit = [divided[1]], divided[2]
    elif not words and unit and time_unit(unit):
        return Name(text, "clock", unit)
    return Name(text, _role(words, numbered=bool(re.search(r"\d", stem))), unit)


def interpret(text: str) -> Name:
    return _interpret(text.strip().strip("\"'").strip()[:_LONGEST_NAME])


def mentions_time(text: str) -> bool:
    """As "Run 2: Time (s)" does. So does "time signal", so its numbers must be a clock's too."""
    name = interpret(text)
    words = set(_WORD.findall(fold(_CAMEL_HUMP.sub(" ", name.text))))
    has_unit = bool(name.unit and time_unit(name.unit))
    return name.role != "flux" and (has_unit or bool(words & _TIME - {"t"}))


def names_signal(text: str) -> bool:
    return fold(_BRACKETED.sub("", text)) in SIGNALS


def _role(words: list[str], numbered: bool) -> Role:
    joined, present = "".join(words), set(words)
    if present & _FLUX or joined in _FLUX or joined == "normalderivative":
        return "aside" if present & _ABOUT_FLUX else "flux"
    if present & _TIME and present <= _TIME | _TIME_QUALIFIERS:
        # T1 and T2 may be thermocouples or transducers.
        if not numbered:
            return "time"
        return "unknown" if joined == "t" else "clock"
    if joined in _CLOCK:
        return "clock"
    axis: Role
    for axis in ("x", "y", "z"):
        if not numbered and axis in present and present - _POSITION <= {axis, "m", "cm", "mm"}:
            return axis
    if not numbered and (joined in _SENSOR or joined.removesuffix("id") in _SENSOR):
        return "sensor"
    if joined == "unnamed" or (words and not numbered and present <= _INDEX):
        return "index"
    return "aside" if present & _ASIDE else "unknown"
