"""Find t, flux and sensors among the named arrays of a file or a mapping."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.measurements.faults import POINTER, fault
from carleman_engine.measurements.names import interpret
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Measurement
from carleman_engine.measurements.units import fold, in_seconds, time_unit
from carleman_engine.problem.spelling import quote, suggestion

Variables = Mapping[str, Callable[[], Any]]
"""For each name, what loads it. Nothing else in a file is unpacked. `a.b` is a struct's field."""

_KEYS = ("t", "flux", "sensors")


def from_mapping(mapping: Mapping[Any, Any]) -> Measurement:
    """Unlike a file, a mapping may hold nothing else: a mistyped `sensors` would go unnoticed."""
    keys = {str(key): key for key in mapping if not str(key).startswith("__")}
    for name in keys:
        if _meaning(name) is None:
            hint = suggestion(name, _KEYS) or "The keys are t, flux and sensors."
            raise InputError.at(POINTER, f"Unknown key {quote(name)}. {hint}")
    return _from_named(list(keys), lambda name: mapping[keys[name]])


def from_variables(variables: Variables) -> Measurement:
    names = list(variables)
    if len(names) == 1 and _meaning(names[0]) in (None, "flux"):
        matrix = np.asarray(variables[names[0]]())
        if matrix.ndim == 2 and min(matrix.shape) > 1 and matrix.dtype.kind in "iuf":
            for table in (matrix, matrix.T):
                if len(table) > table.shape[1] and (table[1:, 0] > table[:-1, 0]).all():
                    return normalise(Measurement(table[:, 0], table[:, 1:]))
    return _from_named(names, lambda name: variables[name]())


def _from_named(names: list[str], load: Callable[[str], Any]) -> Measurement:
    t, flux, sensors = (_find(key, names) for key in _KEYS)
    if t is None or flux is None:
        found = ", ".join(map(quote, names[:12])) or "nothing"
        raise fault(
            f"There is no array named '{'flux' if t else 't'}'. Found {found}. Save the times as "
            "t, the flux (samples × sensors) as flux, and optionally the points as sensors."
        )
    read = normalise(Measurement(load(t), load(flux), load(sensors) if sensors else None))
    unit = time_unit(interpret(_last_part(t)).unit or "")
    return Measurement(in_seconds(read.t, unit), read.flux, read.sensors, unit, read.warnings)


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _meaning(name: str) -> str | None:
    name = _last_part(name)
    if fold(name).replace("_", "") in ("sensors", "sensor", "sensorpositions", "sensorpos"):
        return "sensors"
    return {"time": "t", "flux": "flux"}.get(interpret(name).role)


def _find(key: str, names: list[str]) -> str | None:
    """The exact name wins, so that a workspace may hold both t and its end T."""
    candidates = [name for name in names if _meaning(name) == key]
    exact = [name for name in candidates if name == key] or [
        name for name in candidates if _last_part(name) == key
    ]
    candidates = exact or [name for name in candidates if name != "T"] or candidates
    if len(candidates) > 1:
        raise fault(
            f"Both {quote(candidates[0])} and {quote(candidates[1])} could be {key}. "
            f"Save one array named {key}."
        )
    return candidates[0] if candidates else None
