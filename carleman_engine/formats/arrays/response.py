"""Find a response over frequency among the named arrays of a file or a mapping."""

import re
from functools import partial
from typing import Any

import numpy as np

from carleman_engine.formats.arrays.counts import is_scale, load_unpacked
from carleman_engine.formats.arrays.variable import Variables, last_part, only_one
from carleman_engine.formats.faults import array_fault, fault
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.frequency_names import HERTZ, frequency_unit, part_named
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.units import fold, means_no_unit
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.spelling import quote

RESPONSE_KEYS = ("frequency", "real", "imaginary", "values", "reference_impedance")
_PER_SECOND = re.compile(r"1 ?/ ?s|s\^?[-−]1")


def response_key(name: str) -> str | None:
    """Which of RESPONSE_KEYS an array's name stands for."""
    return None if is_scale(last_part(name)) else _key(_without_groups(name))


def _without_groups(name: str) -> str:
    """A slash parts groups, as in sweep/frequency, or divides, as in frequency/MHz and Re/Z0."""
    parts = name.rpartition(".")[2].split("/")
    for start in reversed(range(len(parts))):
        own, above = "/".join(parts[start:]), _key(parts[start - 1]) if start else None
        key = _key(own)
        is_unit = above == key == "frequency" and _is_bare_unit(own)
        is_divisor = above in ("real", "imaginary") and key == "reference_impedance"
        if key and not is_unit and not is_divisor:
            return own
    return name.rpartition(".")[2]


def _is_bare_unit(text: str) -> bool:
    return fold(text) in map(fold, HERTZ)


def _key(name: str) -> str | None:
    key = {"f": "frequency", "z0": "reference_impedance"}.get(fold(name), fold(name))
    if key in RESPONSE_KEYS:
        return key
    part = part_named(name)
    is_unclear = part == "frequency" and frequency_unit(name) is None
    return part if part in RESPONSE_KEYS and not is_unclear else None


def response_from_named(variables: Variables) -> FrequencyResponse:
    names, load = list(variables), partial(load_unpacked, variables=variables)
    frequency, real, imaginary, whole, reference = (_find(key, names) for key in RESPONSE_KEYS)
    values: Any = None
    if real and imaginary:
        values = joined_parts(
            real_array(load(real), "real"), real_array(load(imaginary), "imaginary")
        )
    elif whole:
        values = load(whole)
    if frequency is None or not _is_complex(values):
        raise fault(
            f"Found {', '.join(map(quote, names[:12]))}. A response over frequency needs the "
            "arrays frequency (in hertz), real and imaginary."
        )
    return normalise_response(
        FrequencyResponse(
            hertz_in(frequency, variables) * real_array(load(frequency), "frequency"),
            values,
            load(reference) if reference else None,
        )
    )


def hertz_in(name: str, variables: Variables) -> float:
    """The size of the unit of an array of frequencies."""
    return HERTZ[_unit(_without_groups(name), variables[name].unit())]


def _unit(name: str, noted: str) -> str:
    """The key of HERTZ, from the array's name and from the unit that the file notes beside it."""
    named = frequency_unit(name)
    if means_no_unit(noted):
        return named or "Hz"
    if _PER_SECOND.fullmatch(fold(noted)):
        unit: str | None = "rad/s" if named == "rad/s" else "Hz"
    else:
        unit = frequency_unit(noted)
    if not unit:
        raise fault(
            f"{quote(noted)} is not a known unit of frequency. Give {quote(name)} one of "
            f"{', '.join(HERTZ)}."
        )
    if named and named != unit:
        raise fault(
            f"{quote(name)} is in {named} by its name, but its unit is noted as {quote(noted)}. "
            "Correct one of them."
        )
    return unit


def joined_parts(real: Array, imaginary: Array) -> ComplexArray:
    if real.squeeze().shape != imaginary.squeeze().shape:
        raise array_fault(
            "imaginary",
            f"real has shape {real.shape}, and imaginary {imaginary.shape}. "
            "Give one of each for every frequency.",
        )
    with np.errstate(invalid="ignore"):
        return real + 1j * imaginary.reshape(real.shape)


def _is_complex(values: Any) -> bool:
    try:
        return bool(np.iscomplexobj(values))
    except ValueError:
        return False


def _find(key: str, names: list[str]) -> str | None:
    return only_one(key, [name for name in names if response_key(name) == key])
