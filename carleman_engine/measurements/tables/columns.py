"""Decide which column is the time, which are flux, and which say where a sensor is."""

import re
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.names import names_signal
from carleman_engine.measurements.tables.body import Body
from carleman_engine.measurements.tables.header import Header
from carleman_engine.measurements.tables.long_form import looks_long
from carleman_engine.problem.spelling import quote


@dataclass(frozen=True)
class Columns:
    time: int
    flux: list[int]
    position: list[int]
    """x, y and z of a long table."""
    sensor: int | None = None
    """The number of the sensor, in a long table without positions."""


def choose_columns(header: Header, body: Body, text_columns: frozenset[int]) -> Columns:
    return _Chooser(header, body, text_columns).choose()


def is_counter(values: Array) -> bool:
    return bool(values[0] in (0, 1) and (values[1:] == values[:-1] + 1).all())


def _rises_evenly(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) > 3 and steps.min() > 0 and steps.max() < 1.01 * steps.min())


def _is_monotone(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


class _Chooser:
    def __init__(self, header: Header, body: Body, text_columns: frozenset[int]) -> None:
        self.text_columns = text_columns
        self.header = header
        self.body = body
        self.values = body.values
        self.filled = np.isfinite(body.values).mean(axis=0)
        numeric = np.flatnonzero(self.filled >= 0.5).tolist()
        self.numeric_span = (numeric[0], numeric[-1]) if numeric else (0, 0)

    def _named(self, role: str, among: list[int]) -> list[int]:
        return [column for column in among if self.header.name(column).role == role]

    def _is_numeric(self, column: int) -> bool:
        return bool(self.filled[column] >= 0.5)

    def choose(self) -> Columns:
        present = [column for column in range(self.values.shape[1]) if self._is_present(column)]
        time = self._time(present)
        rest = [column for column in present if column != time]
        position = self._position(rest)
        sensor = next(iter(self._named("sensor", rest)), None)
        if position or len(rest) < 2 or not self._repeats(time):
            sensor = None
        flux = self._named("flux", rest) or [
            column
            for column in rest
            if column not in (*position, sensor) and not self._is_aside(column, time, rest)
        ]
        if not flux:
            raise fault(
                "The table needs a column of times and a column of flux, but only one of them "
                "holds numbers. Check the export, and name the columns t and flux."
            )
        if position or sensor is not None:
            if len(flux) > 1:
                flux = [c for c in flux if names_signal(self.header.name(c).text)] or flux
            if len(flux) > 1:
                raise self._fault(flux[1], "A long table has one column of flux. Name it flux.")
            return Columns(time, flux, position, sensor)
        unnamed = not self._named("flux", flux) and 1 < len(flux) <= 4
        if unnamed and looks_long(self.values[:, time], self.values[:, flux[:-1]]):
            if self.header.name(flux[-1]).role in ("y", "z"):
                raise self._fault(flux[-1], "The long table has no column of flux. Add it.")
            return Columns(time, flux[-1:], flux[:-1])
        self._refuse_swapped_names(time, flux)
        return Columns(time, self._in_numbered_order(flux), [])

    def _is_present(self, column: int) -> bool:
        """Not an empty margin, nor settings beside the first rows, as in a Tektronix file."""
        name = self.header.name(column)
        if name.role in ("time", "flux") or self._is_numeric(column):
            return True
        if self.header.setting(name.text.lower()) is not None:
            return False
        before, after = column > self.numeric_span[0], column < self.numeric_span[1]
        has_text = column in self.body.first_text
        has_numbers = bool(self.filled[column] > 0)
        return bool(name.text) or (before and (has_numbers or (has_text and after)))

    def _fault(self, column: int, detail: str) -> Exception:
        line = self.header.line
        return fault(detail, int(self.body.lines[0]) if line is None else line + 1, column + 1)

    def _time(self, present: list[int]) -> int:
        numeric = list(filter(self._is_numeric, present))
        named = self._named("time", numeric) or self._named("clock", numeric)
        if named:
            return self._one_time(named)
        with_unit = [column for column in numeric if self.header.unit_of_time(column)]
        if len(with_unit) == 1 and self.header.name(with_unit[0]).role != "flux":
            return with_unit[0]
        if unreadable := self._named("time", present) or self._named("clock", present):
            return unreadable[0]
        if len(numeric) < 2:
            return present[0] if present else 0
        return self._time_by_values(numeric)

    def _one_time(self, named: list[int]) -> int:
        # A capital T beside a time is a temperature.
        named = [c for c in named if not re.match(r"T\b", self.header.name(c).text)] or named
        first = self.values[:, named[0]]
        for other in named[1:]:
            if not np.array_equal(first, self.values[:, other], equal_nan=True):
                names = " and ".join(quote(self.header.name(c).text) for c in (named[0], other))
                raise self._fault(other, f"Both {names} could be the time. Rename or delete one.")
        return named[0]

    def _time_by_values(self, numeric: list[int]) -> int:
        first, second = (self.values[:, column] for column in numeric[:2])
        name = self.header.name(numeric[0])
        if is_counter(first):
            from_zero = _is_monotone(second) and 0 <= second[0] < 0.1 * second[-1]
            if len(numeric) > 2 and (name.role == "index" or from_zero or _rises_evenly(second)):
                return numeric[1]
            if name.role == "index" and self.header.setting("increment") is None:
                raise self._fault(
                    numeric[0], "This column counts the samples. Add their times, named t."
                )
        if _rises_evenly(np.unique(first)) and name.role != "flux":
            return numeric[0]
        even = [
            column
            for column in numeric
            if _rises_evenly(self.values[:, column]) and not is_counter(self.values[:, column])
        ]
        if len(even) == 1:
            return even[0]
        # Text in front, such as a time of day, is then the likeliest time.
        for column in range(numeric[0]):
            if column in self.text_columns:
                return column
        return next((c for c in numeric if self.header.name(c).role != "flux"), numeric[0])

    def _position(self, rest: list[int]) -> list[int]:
        position: list[int] = []
        for axis in ("x", "y", "z"):
            named = self._named(axis, rest)
            if not named:
                break
            if len(named) > 1:
                raise self._fault(named[1], f"Two columns are named {axis}. Delete one.")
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
        if name.role in ("time", "clock"):
            return not self._is_numeric(column) or _is_monotone(values)
        row_numbers = name.role == "index" or (column < time and not name.text)
        whole = bool((values == np.round(values)).all())
        return (row_numbers and whole) or (column < time and is_counter(values))

    def _refuse_swapped_names(self, time: int, flux: list[int]) -> None:
        times, other = self.values[:, time], self.values[:, flux[0]]
        doubtful = not _is_monotone(times) or (other[0] == 0 and times[0] != 0)
        if len(flux) == 1 and doubtful and _rises_evenly(other) and not _rises_evenly(times):
            raise self._fault(
                time,
                f"This column is taken as the time, but column {flux[0] + 1} is the one that "
                "rises evenly. Name the columns t and flux, in the order of their numbers.",
            )

    def _in_numbered_order(self, flux: list[int]) -> list[int]:
        """flux_2 is the second sensor wherever it stands, as after sorting columns by name."""
        numbers = {}
        for column in flux:
            found = re.fullmatch(r"\D+(\d{1,9})(?:\D*|\s*[(\[].*)", self.header.name(column).text)
            if found is None:
                return flux
            numbers[int(found[1])] = column
        if len(numbers) < len(flux) or min(numbers) > 1 or max(numbers) > len(flux):
            return flux
        return [numbers[number] for number in sorted(numbers)]
