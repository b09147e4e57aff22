"""Find a response over frequency among the named arrays of a file or a mapping."""

from collections.abc import Callable
from typing import Any

import numpy as np

from carleman_engine.arrays import Array, ComplexArray
from carleman_engine.measurements.arrays.variable import only_one
from carleman_engine.measurements.faults import array_fault, fault
from carleman_engine.measurements.frequency import normalise_response
from carleman_engine.measurements.frequency_names import HERTZ, frequency_unit, part_named
from carleman_engine.measurements.normal_form import real_array
from carleman_engine.measurements.record import FrequencyResponse
from carleman_engine.measurements.units import fold
from carleman_engine.problem.spelling import quote

RESPONSE_KEYS = ("frequency", "real", "imaginary", "values", "reference_impedance")


def response_key(name: str) -> str | None:
    """Which of RESPONSE_KEYS an array's name stands for."""
    name = name.rpartition(".")[2]
    key = {"f": "frequency", "z0": "reference_impedance"}.get(fold(name), fold(name))
    if key in RESPONSE_KEYS:
        return key
    part = part_named(name)
    is_unclear = part == "frequency" and frequency_unit(name) is None
    return part if part in RESPONSE_KEYS and not is_unclear else None


def response_from_named(names: list[str], load: Callable[[str], Any]) -> FrequencyResponse:
    frequency, real, imaginary, whole, reference = (_find(key, names) for key in RESPONSE_KEYS)
    values: Any = None
    if real and imaginary:
        values = _joined(real_array(load(real), "real"), real_array(load(imaginary), "imaginary"))
    elif whole:
        values = load(whole)
    if frequency is None or not _is_complex(values):
        raise fault(
            f"Found {', '.join(map(quote, names[:12]))}. A response over frequency needs the "
            "arrays frequency (in hertz), real and imaginary."
        )
    hertz = HERTZ[frequency_unit(frequency.rpartition(".")[2]) or "Hz"]
    return normalise_response(
        FrequencyResponse(
            hertz * real_array(load(frequency), "frequency"),
            values,
            load(reference) if reference else None,
        )
    )


def _joined(real: Array, imaginary: Array) -> ComplexArray:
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
