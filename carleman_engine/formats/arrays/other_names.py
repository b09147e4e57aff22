"""Find the signals and their clock among arrays that are not named t and flux."""

import re
from dataclasses import replace
from functools import cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.arrays.counts import from_counts, is_packed, unpacked
from carleman_engine.formats.arrays.variable import (
    Variables,
    best_named,
    last_part,
    meaning,
    noted_unit,
    only_one,
    path,
    unit_of_time,
)
from carleman_engine.formats.evidence import counts_samples, rises_evenly
from carleman_engine.formats.faults import fault
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.lookup import listed
from carleman_engine.formats.measurement import Clock, Role
from carleman_engine.formats.names import interpret, mentions_time
from carleman_engine.formats.normal_form import orient_sensors, real_array
from carleman_engine.formats.recording import (
    MOST_COLUMNS,
    RawColumn,
    Recording,
    sample_numbers,
)
from carleman_engine.formats.stated_clock import (
    Setting,
    clock_setting,
    is_clock_setting,
    stated_clock,
)
from carleman_engine.formats.units import in_seconds, means_no_unit
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.spelling import quote

_FEWEST_SAMPLES = 4
"""A shorter array is a setting, such as a position."""
_SHORTEST_RIVAL = 16
"""With no times to match, any array of this length may be the record as well as the longest."""
_MOST_ARRAYS = 1000


class _Times(NamedTuple):
    t: Array
    clock: Clock
    unit: str | None = None


def from_other_names(variables: Variables, fluxes: list[str], points: Any) -> Recording:
    """`fluxes` are the arrays whose names say that they are the signal."""
    search = _Search(variables)
    for name in fluxes:
        if variables[name].shape is None:
            real_array(variables[name].load(), "flux")
    signals = search.signals()
    # A simulation saves every component of its field, also those that stay zero.
    live = (name for name in signals if np.ptp(search.load(name)) != 0)
    used = [name for name in signals if name in fluxes] or list(live) or signals
    columns = [RawColumn(name, None, "time") for name in search.times]
    # As in a table, the time is column 1.
    number, units = 1 + bool(search.times), set()
    for name in signals:
        table, times = search.table(name)
        units |= {times.unit} if name in used else set()
        role: Role = "signal" if name in used else "spare"
        has_own_times = times.clock == "column" and not search.times
        columns += [RawColumn("", number, "time")] * has_own_times
        number += has_own_times
        for index, values in enumerate(table.T, 1 + has_own_times):
            label = name if table.shape[1] == 1 else f"{name} {index}"
            columns.append(RawColumn(label, number, role, times.t, values, clock=times.clock))
            number += 1
    recording = Recording.of_signals(columns, units.pop() if len(units) == 1 else None)
    if points is not None:
        placed = orient_sensors(real_array(points, "sensors"), len(recording.default))
        for place, point in zip(recording.default, placed, strict=True):
            columns[place] = replace(columns[place], point=point)
    doubt = None if len(used) == 1 or _are_channels(used) else _several(columns)
    if any(columns[place].clock == "none" for place in recording.default):
        # The times, or the whole record, are then likely to be in an object.
        try:
            search.refuse_objects()
        except InputError as error:
            doubt = error
    return replace(recording, columns=tuple(columns), doubt=doubt)


def _are_channels(names: list[str]) -> bool:
    """They differ only by a number, as CH1 and CH2 do, or are an oscilloscope's A to D."""
    stems = {re.sub(r"\d+", "0", name) for name in names}
    return len(stems) == 1 or names == list("ABCDEFGH"[: len(names)])


def _several(columns: list[RawColumn]) -> InputError:
    return fault(
        f"Several arrays could be the record: {listed(columns)}. List those to use under "
        "`columns` in the problem, or save one array named flux."
    )


def _in_natural_order(name: str) -> list[str | int]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,9})", name))]


class _Search:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self._stored = cache(lambda name: variables[name].load())
        self.load = cache(lambda name: real_array(self._stored(name), last_part(name)))
        self._stated = cache(self._stated_times)
        self._clock = cache(lambda settings: stated_clock(map(self._setting, settings)))
        self._own = cache(self._own_times)
        scalars = [name for name, variable in variables.items() if variable.size == 1]
        self.settings = [name for name in scalars if is_clock_setting(last_part(name))]
        self.arrays = [
            name
            for name, variable in variables.items()
            if 1 <= len(variable.sides) <= 2 and min(variable.sides) > 0
            if max(variable.sides) >= _FEWEST_SAMPLES or meaning(name) in ("t", "flux")
        ]
        if len(self.arrays) > _MOST_ARRAYS or len(self.settings) > 4 * _MOST_ARRAYS:
            raise fault(f"The file has {len(variables)} arrays. Save only the record.")
        self.times = self._find_times()

    def _find_times(self) -> list[str]:
        vectors = [name for name in self.arrays if len(self.variables[name].sides) == 1]
        for role in ("time", "clock"):
            named = [name for name in self.variables if interpret(last_part(name)).role == role]
            if found := [name for name in named if name in vectors]:
                return found
            for name in named:
                if self.variables[name].is_object or (role == "time" and last_part(name) == "t"):
                    self.load(name)
        if len(self.arrays) < 2:
            return []
        even = [name for name in vectors if self._is_even_clock(self.load(name).ravel(), name)]
        named = [name for name in even if mentions_time(last_part(name))]
        return named or (even if len(even) == 1 else [])

    def _is_even_clock(self, values: Array, name: str) -> bool:
        """Where the file states a step, other even numbers are an axis of something else."""
        if not rises_evenly(values) or counts_samples(values):
            return False
        stated = self._clock(tuple(self._settings_for(name)))
        if stated is None:
            return not self.settings
        return bool(np.isclose(values[1] - values[0], stated.step, rtol=0.01, atol=0))

    def signals(self) -> list[str]:
        arrays = [name for name in self.arrays if name not in self.times]
        longest = max((max(self.variables[name].sides) for name in arrays), default=0)
        sizes = (self.variables[name].size for name in arrays)
        lengths = {self.variables[name].size for name in self.times} or {
            longest,
            *(size for size in sizes if _SHORTEST_RIVAL <= size < longest),
        }
        found = [name for name in arrays if lengths.intersection(self.variables[name].sides)]
        if sum(self.variables[name].size for name in found) > MOST_COLUMNS * max(lengths):
            raise fault(f"The file has over {MOST_COLUMNS} signals. Save only the record.")
        if found:
            return sorted(found, key=_in_natural_order)
        self.refuse_objects()
        names = ", ".join(map(quote, list(self.variables)[:12])) or "nothing"
        cause = "has one value for each time" if self.times else "of real numbers is a record"
        raise fault(
            f"No array {cause}. Found {names}. Save the times as t, the flux (samples × sensors) "
            "as flux, and optionally the points as sensors."
        )

    def refuse_objects(self) -> None:
        for variable in self.variables.values():
            if variable.is_object:
                variable.load()

    def table(self, name: str) -> tuple[Array, _Times]:
        """Samples × signals, and their times."""
        sides = self.variables[name].sides
        fitting = [time for time in self.times if self.variables[time].size in sides]
        fitting = best_named("t", _nearest(name, fitting))
        if all(np.array_equal(self._own(fitting[0]).t, self._own(k).t) for k in fitting[1:]):
            fitting = fitting[:1]
        if time := only_one("t", fitting):
            times = self._own(time)
        else:
            times = self._stated(tuple(self._settings_for(name)), max(sides))
        table = self.load(name).reshape(sides[0], -1)
        table = table if len(table) == len(times.t) else table.T
        if is_packed(name, self.variables):
            # A fill value is known only before it is scaled.
            table = unpacked(mark_gaps(table), name, self.variables)
        elif getattr(self._stored(name), "dtype", table.dtype).kind in "iu":
            table = from_counts(table, name, self.variables)
        if not self.times and table.shape[1] > 1 and self._is_even_clock(table[:, 0], name):
            return table[:, 1:], _Times(table[:, 0], "column")
        return table, times

    def _own_times(self, name: str) -> _Times:
        unit = unit_of_time(name, self.variables)
        t = unpacked(self.load(name).ravel(), name, self.variables)
        return _Times(in_seconds(t, unit), "column", unit)

    def _settings_for(self, name: str) -> list[str]:
        """Of each setting, the one that stands nearest to the array."""
        alike: dict[str, list[str]] = {}
        for setting in self.settings:
            alike.setdefault(last_part(setting), []).append(setting)
        return [setting for names in alike.values() for setting in _nearest(name, names)]

    def _setting(self, name: str) -> Setting | None:
        unit = noted_unit(self.variables[name])
        unit = "" if means_no_unit(unit) else unit
        return clock_setting(last_part(name), self.load(name).item(), unit)

    def _stated_times(self, settings: tuple[str, ...], count: int) -> _Times:
        clock = self._clock(settings)
        if clock is None:
            return _Times(sample_numbers(count), "none")
        return _Times(clock.times(sample_numbers(count)), "header")


def _nearest(name: str, others: list[str]) -> list[str]:
    """Those that share the most groups with it."""

    def shared(other: str) -> int:
        pairs = zip(path(name), path(other)[:-1], strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    counts = [shared(other) for other in others]
    most = max(counts, default=0)
    return [other for other, count in zip(others, counts, strict=True) if count == most]
