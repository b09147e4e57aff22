"""Find a survey among the named arrays of a file or a mapping."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.arrays.counts import load_unpacked
from carleman_engine.formats.arrays.response import hertz_in, joined_parts, response_key
from carleman_engine.formats.arrays.variable import Variables, last_part, meaning, only_one, path
from carleman_engine.formats.faults import array_fault, fault
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.surveys.normal_form import IN_TIME, normalise_survey
from carleman_engine.formats.units import fold
from carleman_engine.problem.spelling import quote

SURVEY_KEYS = ("frequency", "value", "sources", "sensors", "background")

_PLACES = r"s?(?:pos(?:itions?)?|points|coordinates)?"
_SPELLINGS = {
    "sources": rf"(?:source|transmitter|tx){_PLACES}",
    "sensors": rf"(?:sensor|receiver|rx){_PLACES}",
    "value": "values?",
    "background": "background",
    "real": "(?:values?)?re(?:al)?",
    "imaginary": "(?:values?)?im(?:ag|aginary)?",
    "background_real": "backgroundre(?:al)?",
    "background_imaginary": "backgroundim(?:ag|aginary)?",
}


def survey_key(name: str) -> str | None:
    """Which array of a survey a name stands for. A part may be a member, as in value/real."""
    parts = [fold(part).replace("_", "").replace(" ", "") for part in path(name)]
    for word in ("".join(parts[-2:]), parts[-1]):
        for key, spelling in _SPELLINGS.items():
            if re.fullmatch(spelling, word):
                return key
    return "frequency" if response_key(name) == "frequency" else None


def is_survey(variables: Variables) -> bool:
    """A workspace with one record may also hold the place of its source, or a background."""
    keys = {survey_key(name): held for name, held in variables.items()}
    value, real, has_sources = keys.get("value"), keys.get("real"), "sources" in keys
    if value and len(value.sides) >= 3:
        return bool(keys.keys() & {"frequency", "sources"}) or _has_clock(variables)
    if "frequency" not in keys and (_has_clock(variables) or not has_sources):
        return False
    # A complex array has no shape until it is loaded. That of a two-port is named values.
    if value and value.shape is None:
        return has_sources or "value" in (fold(last_part(name)) for name in variables)
    sides = real.sides if real else []
    return len(sides) >= 2 if has_sources else len(sides) == 3 and sides[1:] != [2, 2]


def _has_clock(variables: Variables) -> bool:
    return any(meaning(name) == "t" and held.size > 1 for name, held in variables.items())


def survey_from_named(variables: Variables) -> Survey:
    found = {
        key: only_one(key, [name for name in variables if survey_key(name) == key])
        for key in ("frequency", *_SPELLINGS)
    }

    def load(key: str) -> Any:
        return None if (name := found[key]) is None else load_unpacked(name, variables)

    def field(key: str, real: str, imaginary: str) -> Any:
        if found[real] and found[imaginary]:
            return joined_parts(
                real_array(load(real), real), real_array(load(imaginary), imaginary)
            )
        if found[real] or found[imaginary]:
            raise array_fault(key, f"Only one part of {key} is given. Add the other.")
        return _complex(load(key), key)

    is_real = found["value"] and len(variables[found["value"]].sides) == 3
    if _has_clock(variables) and (is_real or found["frequency"] is None):
        raise fault(IN_TIME)
    value = field("value", "real", "imaginary")
    if found["frequency"] is None or value is None:
        raise _incomplete(variables)
    hertz = hertz_in(found["frequency"], variables)
    return normalise_survey(
        Survey(
            hertz * real_array(load("frequency"), "frequency"),
            value,
            load("sources"),
            load("sensors"),
            field("background", "background_real", "background_imaginary"),
            named_unit=hertz,
        )
    )


def _complex(values: Any, name: str) -> Any:
    """JSON has no complex numbers, so it has an object of two parts, or pairs on a last axis."""
    if isinstance(values, dict):
        parts = {survey_key(str(key)): part for key, part in values.items()}
        if parts.keys() != {"real", "imaginary"}:
            raise array_fault(name, f'Give {name} as {{"real": [...], "imaginary": [...]}}.')
        return joined_parts(real_array(parts["real"], name), real_array(parts["imaginary"], name))
    if values is None or _holds_complex(values):
        return values
    pairs = real_array(values, name)
    if pairs.ndim != 4 or pairs.shape[-1] != 2:
        raise array_fault(
            name,
            f"{name} has only real numbers, and a survey needs the phase too. Give complex "
            "numbers, or [real, imaginary] in place of each.",
        )
    return joined_parts(pairs[..., 0], pairs[..., 1])


def _holds_complex(values: Any) -> bool:
    try:
        array = np.asarray(values)
    except ValueError:
        return False
    if array.dtype.kind == "O":
        return any(isinstance(item, complex) for item in array.flat)
    return array.dtype.kind == "c"


def _incomplete(names: Iterable[str]) -> InputError:
    return fault(
        f"Found {', '.join(map(quote, list(names)[:12]))}. A survey needs the arrays frequency "
        "(in hertz) and value (complex, as frequencies × sources × sensors)."
    )
