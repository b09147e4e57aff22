"""Decide which columns are flux, which are their clocks, and which say where a sensor is."""

import re
from dataclasses import dataclass, field

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.evidence import (
    is_counter,
    is_monotone,
    rises_evenly,
)
from carleman_engine.formats.faults import fault
from carleman_engine.formats.names import names_signal
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.dialect import Dialect
from carleman_engine.formats.tables.header import Header
from carleman_engine.formats.tables.long_form import looks_long
from carleman_engine.formats.tables.time_columns import TimeFinder
from carleman_engine.formats.units import fold

_SHORTEST_COUNT = 16
"""No sensor reads so many whole numbers in a row that rise by one."""
_NUMBERED = re.compile(r"(\D+)(\d{1,9})(\D*|\s*[(\[].*)")
_BEFORE_NUMBER = re.compile(r"\b(?:sensor|channel|ch|probe|id|index|no|nr|n)\W*$")
_BEFORE_PLACE = re.compile(r"(?:[=@]|\bat(?: [xyzr])?|\b[xyzr]:|point: ?\()[\s(\[+-]*$")
_AFTER_PLACE = re.compile(r"[cmμun]?m\b|, ?t\b")


@dataclass(frozen=True)
class Columns:
    times: list[int]
    """Each is the clock of the signals after it. Empty if no column is a time."""
    flux: list[int]
    position: list[int] = field(default_factory=list)
    """x, y and z of a long table."""
    sensor: int | None = None
    """The number of the sensor, in a long table without positions."""
    index: int | None = None
    """It counts the samples."""
    further_times: list[int] = field(default_factory=list)
    """Clocks that no signal needs."""
    doubt: InputError | None = None
    """Why the problem must name the columns."""

    @property
    def places(self) -> list[int]:
        return self.position if self.sensor is None else [self.sensor]


def choose_columns(header: Header, body: TableBody, dialect: Dialect) -> Columns:
    return _Chooser(header, body, dialect).choose()


def _sensor_number(name: str) -> int | None:
    """None also where the number is a place, as in "flux at x=1" or "flux_1m"."""
    found = _NUMBERED.fullmatch(name)
    if found is None:
        return None
    before, after = fold(found[1].replace("_", " ")), fold(found[3])
    is_place = _BEFORE_PLACE.search(before) or _AFTER_PLACE.match(after)
    return None if is_place and not _BEFORE_NUMBER.search(before) else int(found[2])


class _Chooser(TimeFinder):
    def choose(self) -> Columns:
        present = [column for column in range(self.values.shape[1]) if self.is_present(column)]
        time = self.find_time(present)
        if time is None:
            return self._without_time(present)
        further = self.further_times(time, present)
        rest = [column for column in present if column not in (time, *further)]
        position = self._position(rest)
        sensor = next(iter(self.named("sensor", rest)), None)
        if position or len(rest) < 2 or not self._repeats(time):
            sensor = None
        flux = self._flux([c for c in rest if c not in (*position, sensor)], time, rest)
        if position or sensor is not None:
            if len(flux) > 1:
                flux = [c for c in flux if names_signal(self.header.name(c).text)] or flux
            if len(flux) > 1:
                raise self.fault_at(flux[1], "A long table has one column of flux. Name it flux.")
            return Columns([time], flux, position, sensor)
        unnamed = not self.named("flux", flux) and 1 < len(flux) <= 4
        if unnamed and looks_long(self.values[:, time], self.values[:, flux[:-1]]):
            if self.header.name(flux[-1]).role in ("y", "z"):
                raise self.fault_at(flux[-1], "The long table has no column of flux. Add it.")
            return Columns([time], flux[-1:], flux[:-1])
        self._refuse_swapped_names(time, flux)
        times = self.clocks_of(flux, time, further)
        index = next((c for c in rest if c not in flux and is_counter(self.values[:, c])), None)
        flux, doubt = self._in_numbered_order(flux), self._envelope(flux)
        return Columns(times, flux, index=index, further_times=further, doubt=doubt)

    def _envelope(self, flux: list[int]) -> InputError | None:
        names = {fold(self.header.name(column).text): column for column in flux}
        for name, column in names.items():
            if "min" in name and name.replace("min", "max") in names:
                return self.fault_at(
                    column,
                    "This column and another are a min-max pair, as peak detection or an envelope "
                    "gives. Record again with plain sampling or averaging, or list the columns to "
                    "use under `columns` in the problem.",
                )
        return None

    def _flux(self, among: list[int], time: int, rest: list[int]) -> list[int]:
        flux = self.named("flux", among) or [c for c in among if not self._is_aside(c, time, rest)]
        if not flux:
            raise fault(
                "The table needs a column of times and a column of flux, but only one of them "
                "holds numbers. Check the export, and name the columns t and flux."
            )
        return flux

    def _without_time(self, present: list[int]) -> Columns:
        first = next(filter(self.is_numeric, present), None)
        places = filter(self.is_numeric, present) if self.header.is_beside_names else [first]
        index = next((k for k in places if k is not None and self.is_index(k)), None)
        rest = [column for column in present if column != index]
        return Columns([], self._in_numbered_order(self._flux(rest, -1, rest)), index=index)

    def _position(self, rest: list[int]) -> list[int]:
        position: list[int] = []
        for axis in ("x", "y", "z"):
            named = self.named(axis, rest)
            if not named:
                break
            if len(named) > 1:
                raise self.fault_at(named[1], f"Two columns are named {axis}. Delete one.")
            position += named
        # In "t,x" the x is the signal.
        return position if len(position) < len(rest) else []

    def _repeats(self, time: int) -> bool:
        return len(np.unique(self.values[:, time])) < 0.75 * len(self.values)

    def _is_aside(self, column: int, time: int, rest: list[int]) -> bool:
        """Whether a column is plainly not a sensor, in a table where none is named flux."""
        name, values = self.header.name(column), self.values[:, column]
        if name.role == "aside":
            return True
        if len(rest) == 1:
            return name.role == "index" and is_counter(values)
        if column < time and name.text and (values == values[0]).all():  # a solver's parameter
            return True
        if name.role in ("time", "clock"):
            return not self.is_numeric(column) or is_monotone(values)
        row_numbers = name.role == "index" or (column < time and not name.text)
        whole = bool((values == np.round(values)).all())
        may_count = column < time or len(values) >= _SHORTEST_COUNT
        return (row_numbers and whole) or (may_count and is_counter(values))

    def _refuse_swapped_names(self, time: int, flux: list[int]) -> None:
        times, other = self.values[:, time], self.values[:, flux[0]]
        doubtful = not is_monotone(times) or (other[0] == 0 and times[0] != 0)
        if len(flux) == 1 and doubtful and rises_evenly(other) and not rises_evenly(times):
            raise self.fault_at(
                time,
                f"This column is taken as the time, but column {flux[0] + 1} is the one that "
                "rises evenly. Name the columns t and flux, in the order of their numbers.",
            )

    def _in_numbered_order(self, flux: list[int]) -> list[int]:
        """flux_2 is the second sensor wherever it stands, as after sorting columns by name."""
        numbers = {}
        for column in flux:
            number = _sensor_number(self.header.name(column).text)
            if number is None:
                return flux
            numbers[number] = column
        if len(numbers) < len(flux) or min(numbers) > 1 or max(numbers) > len(flux):
            return flux
        return [numbers[number] for number in sorted(numbers)]
