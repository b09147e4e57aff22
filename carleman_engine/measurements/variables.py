"""Find t, flux and sensors among the named arrays of a file or a mapping."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import InputError
from carleman_engine.measurements.faults import POINTER, fault
from carleman_engine.measurements.names import interpret, names_signal
from carleman_engine.measurements.normal_form import normalise, on_clock, real_array
from carleman_engine.measurements.record import AnyMeasurement, Channel, Measurement
from carleman_engine.measurements.response_arrays import (
    RESPONSE_KEYS,
    response_from_named,
    response_key,
)
from carleman_engine.measurements.units import fold, in_seconds, time_unit
from carleman_engine.problem.spelling import quote, suggestion

Variables = Mapping[str, Callable[[], Any]]
"""For each name, what loads it. Nothing else in a file is unpacked. `a.b` is a struct's field."""

_KEYS = ("t", "flux", "sensors")
_ALL_KEYS = (
    "The keys are t, flux and sensors. Over frequency they are frequency, real and imaginary."
)
_SIGNAL = "the signal"
_CHANNEL = re.compile(r"incident\w*|ch(?:annel)?[ _]?\d+")


def from_mapping(mapping: Mapping[Any, Any]) -> AnyMeasurement:
    """Unlike a file, a mapping may hold nothing else: a mistyped `sensors` would go unnoticed."""
    keys = {str(key): key for key in mapping if not str(key).startswith("__")}
    is_response = _is_over_frequency(list(keys))
    meaning, known = (response_key, RESPONSE_KEYS) if is_response else (_meaning, _KEYS)
    for name in keys:
        if meaning(name) is None:
            hint = suggestion(name, known) or suggestion(name, RESPONSE_KEYS[:3]) or _ALL_KEYS
            raise InputError.at(POINTER, f"Unknown key {quote(name)}. {hint}")
    read = response_from_named if is_response else _from_named
    return read(list(keys), lambda name: mapping[keys[name]])


def from_variables(variables: Variables) -> AnyMeasurement:
    names = list(variables)
    if len(names) == 1 and _meaning(names[0]) in (None, "flux", _SIGNAL, "channel"):
        matrix = np.asarray(variables[names[0]]())
        if matrix.ndim == 2 and min(matrix.shape) > 1 and matrix.dtype.kind in "iuf":
            for table in (matrix, matrix.T):
                if len(table) > table.shape[1] and (table[1:, 0] > table[:-1, 0]).all():
                    return normalise(Measurement(table[:, 0], table[:, 1:]))
    read = response_from_named if _is_over_frequency(names) else _from_named
    return read(names, lambda name: variables[name]())


def _is_over_frequency(names: list[str]) -> bool:
    """A workspace with a record in time may hold its spectrum too, or call its flux f."""
    meanings, keys = set(map(_meaning, names)), set(map(response_key, names))
    if "t" in meanings:
        return {"frequency", "real", "imaginary"} <= keys and not meanings & {"flux", _SIGNAL}
    return "frequency" in keys and "flux" not in meanings


def _from_named(names: list[str], load: Callable[[str], Any]) -> Measurement:
    t, flux, sensors = (_find(key, names) for key in _KEYS)
    flux = flux or _find(_SIGNAL, names)
    if t is None or flux is None:
        found = ", ".join(map(quote, names[:12])) or "nothing"
        raise fault(
            f"There is no array named '{'flux' if t else 't'}'. Found {found}. Save the times as "
            "t, the flux (samples × sensors) as flux, and optionally the points as sensors."
        )
    read = normalise(Measurement(load(t), load(flux), load(sensors) if sensors else None))
    unit = time_unit(interpret(_last_part(t)).unit or "")
    channels = [Channel(_last_part(t), None, is_time=True)]
    if read.flux.shape[1] == 1:
        channels.append(Channel(_last_part(flux), 2, flux_column=0))
    else:
        channels += [Channel("", k + 2, flux_column=k) for k in range(read.flux.shape[1])]
    if spare := [name for name in names if _meaning(name) == "channel"]:
        channels += _spare_channels(spare, load, in_seconds(real_array(load(t), "t").ravel(), unit))
    read = replace(read, time_unit=unit, channels=tuple(channels))
    return on_clock(read, lambda times: in_seconds(times, unit))


def _spare_channels(names: list[str], load: Callable[[str], Any], t: Array) -> Iterator[Channel]:
    """One that is not a record at these times is a fault only for a problem that names it."""
    for name in names:
        samples = None
        with suppress(InputError):
            values = real_array(load(name), name).ravel()
            samples = np.column_stack([t, values]) if len(values) == len(t) else None
        yield Channel(_last_part(name), None, samples=samples)


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _meaning(name: str) -> str | None:
    name = _last_part(name)
    if fold(name).replace("_", "") in ("sensors", "sensor", "sensorpositions", "sensorpos"):
        return "sensors"
    if names_signal(name):
        return _SIGNAL
    if _CHANNEL.fullmatch(fold(name)):
        return "channel"
    return {"time": "t", "flux": "flux"}.get(interpret(name).role)


def _find(key: str, names: list[str]) -> str | None:
    """The exact name wins, so that a workspace may hold both t and its end T."""
    candidates = [name for name in names if _meaning(name) == key]
    exact = [name for name in candidates if name == key] or [
        name for name in candidates if _last_part(name) == key
    ]
    candidates = exact or [name for name in candidates if name != "T"] or candidates
    if len(candidates) > 1:
        remedy = "Keep one of them." if key == _SIGNAL else f"Save one array named {key}."
        raise fault(
            f"Both {quote(candidates[0])} and {quote(candidates[1])} could be {key}. {remedy}"
        )
    return candidates[0] if candidates else None
