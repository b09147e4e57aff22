"""Find t, flux and sensors among the named arrays of a file or a mapping."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from carleman_engine.errors import InputError
from carleman_engine.formats.arrays.counts import has_scale, load_unpacked
from carleman_engine.formats.arrays.matrix import from_lone_matrix
from carleman_engine.formats.arrays.other_names import from_other_names
from carleman_engine.formats.arrays.response import (
    RESPONSE_KEYS,
    response_from_named,
    response_key,
)
from carleman_engine.formats.arrays.saleae import without_logic_channels
from carleman_engine.formats.arrays.variable import (
    SIGNAL,
    Variable,
    Variables,
    best_named,
    last_part,
    meaning,
    only_one,
    unit_of_time,
)
from carleman_engine.formats.faults import POINTER
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.normal_form import checked_arrays, real_array
from carleman_engine.formats.recording import Opened, RawColumn, Recording
from carleman_engine.formats.surveys.arrays import (
    SURVEY_KEYS,
    is_survey,
    survey_from_named,
    survey_key,
)
from carleman_engine.formats.units import in_seconds
from carleman_engine.problem.spelling import quote, suggestion

_KEYS = ("t", "flux", "sensors")
_ALL_KEYS = (
    "The keys are t, flux and sensors. Over frequency they are frequency, real and imaginary. "
    "A survey has frequency, value, sources, sensors and background."
)


def from_mapping(mapping: Mapping[Any, Any]) -> Opened:
    """Unlike a file, a mapping may hold nothing else: a mistyped `sensors` would go unnoticed."""
    keys = {str(key): key for key in mapping if not str(key).startswith("__")}
    given = {name: _given(mapping[key]) for name, key in keys.items()}
    if is_survey(given):
        _refuse_unknown(keys, lambda name: survey_key(name) or meaning(name), SURVEY_KEYS)
        return survey_from_named(
            {n: held for n, held in given.items() if mapping[keys[n]] is not None}
        )
    is_response = _is_over_frequency(list(keys))
    if is_response:
        _refuse_unknown(keys, response_key, RESPONSE_KEYS)
        return response_from_named({name: _as_is(mapping[key]) for name, key in keys.items()})
    _refuse_unknown(keys, meaning, _KEYS)
    return _in_time(given)


def _refuse_unknown(
    names: Iterable[str], key_of: Callable[[str], str | None], known: tuple[str, ...]
) -> None:
    for name in names:
        if key_of(name) is None:
            hint = suggestion(name, known) or suggestion(name, RESPONSE_KEYS[:3]) or _ALL_KEYS
            raise InputError.at(POINTER, f"Unknown key {quote(name)}. {hint}")


def from_variables(variables: Variables) -> Opened:
    variables = without_logic_channels(variables)
    names = list(variables)
    if len(names) == 1 and meaning(names[0]) in (None, "flux", SIGNAL, "channel"):
        lone = variables[names[0]]
        if len(lone.sides) == 2 and (table := from_lone_matrix(lone.load())):
            return table
    if is_survey(variables):
        return survey_from_named(variables)
    # One frequency is a setting, such as that of a source.
    if _is_over_frequency(
        [n for n in names if variables[n].size != 1 or response_key(n) != "frequency"]
    ):
        return response_from_named(variables)
    return _in_time(variables)


def _given(values: Any) -> Variable:
    with suppress(InputError):
        array = real_array(values, "")
        return Variable(lambda: array, array.shape)
    return _as_is(values)


def _as_is(values: Any) -> Variable:
    return Variable(lambda: values)


def _is_over_frequency(names: list[str]) -> bool:
    """A workspace with a record in time may hold its spectrum too, or call its flux f."""
    meanings, keys = set(map(meaning, names)), set(map(response_key, names))
    if "t" in meanings:
        return {"frequency", "real", "imaginary"} <= keys and not meanings & {"flux", SIGNAL}
    is_plain = len(keys - {None}) > 1 or any(
        response_key(name) == "frequency" and len(last_part(name)) > 1 for name in names
    )
    return "frequency" in keys and "flux" not in meanings and is_plain


def _in_time(variables: Variables) -> Recording:
    named = {
        key: best_named(key, [name for name in variables if meaning(name) == key])
        for key in (*_KEYS, SIGNAL)
    }
    fluxes, sensors = named["flux"] or named[SIGNAL], only_one("sensors", named["sensors"])
    points = load_unpacked(sensors, variables) if sensors else None
    times = [name for name in named["t"] if variables[name].size != 1]
    if len(fluxes) != 1 or len(times) != 1 or has_scale(variables):
        rest = {name: variable for name, variable in variables.items() if name != sensors}
        return from_other_names(rest, fluxes, points)
    time, flux = times[0], fluxes[0]
    read = checked_arrays(Measurement(variables[time].load(), variables[flux].load(), points))
    unit = unit_of_time(time, variables, may_be_own=bool(named["flux"]))
    t, is_alone = in_seconds(read.t, unit), read.flux.shape[1] == 1
    columns = [RawColumn(last_part(time), None, "time")]
    for index, values in enumerate(read.flux.T):
        point = None if read.sensors is None else read.sensors[index]
        columns.append(RawColumn(last_part(flux) * is_alone, index + 2, "signal", t, values, point))
    for name, variable in variables.items():
        if variable.sides == [len(t)] and name not in (time, flux, sensors):
            spare = RawColumn(name, None, "spare", t)
            # One that cannot be loaded is a fault only for a problem that names it.
            with suppress(Exception):
                columns.append(replace(spare, values=real_array(variable.load(), name).ravel()))
    return Recording.of_signals(columns, unit)
