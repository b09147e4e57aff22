"""Decide which column is the time, which are flux, and which say where a sensor is."""

import re
from dataclasses import dataclass, field

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.measurements.evidence import (
    could_be_clock,
    counts_samples,
    is_counter,
    is_monotone,
    rises,
    rises_evenly,
)
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.names import mentions_time, names_signal
from carleman_engine.measurements.tables.body import Body
from carleman_engine.measurements.tables.dialect import Dialect
from carleman_engine.measurements.tables.header import Header
from carleman_engine.measurements.tables.long_form import looks_long
from carleman_engine.measurements.units import fold
from carleman_engine.problem.spelling import quote

_MEASURED = re.compile(r"(?i:ch(?:an(?:nel)?)?[ _]?\w{1,2}\b|volt|amp|pressure|force|acc|signal)")
_SHORTEST_COUNT = 16
"""No sensor reads so many whole numbers in a row that rise by one."""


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


def choose_columns(header: Header, body: Body, dialect: Dialect) -> Columns:
    return _Chooser(header, body, dialect).choose()


def _stem(name: str) -> str:
    return re.sub(r"[\d\W_]", "", name)


class _Chooser:
    def __init__(self, header: Header, body: Body, dialect: Dialect) -> None:
        self.dialect = dialect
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
        if time is None:
            return self._without_time(present)
        further = self._further_times(time, present)
        rest = [column for column in present if column not in (time, *further)]
        position = self._position(rest)
        sensor = next(iter(self._named("sensor", rest)), None)
        if position or len(rest) < 2 or not self._repeats(time):
            sensor = None
        flux = self._flux([c for c in rest if c not in (*position, sensor)], time, rest)
        if position or sensor is not None:
            if len(flux) > 1:
                flux = [c for c in flux if names_signal(self.header.name(c).text)] or flux
            if len(flux) > 1:
                raise self._fault(flux[1], "A long table has one column of flux. Name it flux.")
            return Columns([time], flux, position, sensor)
        unnamed = not self._named("flux", flux) and 1 < len(flux) <= 4
        if unnamed and looks_long(self.values[:, time], self.values[:, flux[:-1]]):
            if self.header.name(flux[-1]).role in ("y", "z"):
                raise self._fault(flux[-1], "The long table has no column of flux. Add it.")
            return Columns([time], flux[-1:], flux[:-1])
        self._refuse_swapped_names(time, flux)
        times = self._clocks_of(flux, time, further)
        index = next((c for c in rest if c not in flux and is_counter(self.values[:, c])), None)
        flux, doubt = self._in_numbered_order(flux), self._envelope(flux)
        return Columns(times, flux, index=index, further_times=further, doubt=doubt)

    def _envelope(self, flux: list[int]) -> InputError | None:
        names = {fold(self.header.name(column).text): column for column in flux}
        for name, column in names.items():
            if "min" in name and name.replace("min", "max") in names:
                return self._fault(
                    column,
                    "This column and another are a min-max pair, as peak detection or an envelope "
                    "gives. Record again with plain sampling or averaging, or list the columns to "
                    "use under `columns` in the problem.",
                )
        return None

    def _flux(self, among: list[int], time: int, rest: list[int]) -> list[int]:
        flux = self._named("flux", among) or [c for c in among if not self._is_aside(c, time, rest)]
        if not flux:
            raise fault(
                "The table needs a column of times and a column of flux, but only one of them "
                "holds numbers. Check the export, and name the columns t and flux."
            )
        return flux

    def _without_time(self, present: list[int]) -> Columns:
        first = next(filter(self._is_numeric, present), None)
        places = filter(self._is_numeric, present) if self.header.is_beside_names else [first]
        index = next((k for k in places if k is not None and self._is_index(k)), None)
        rest = [column for column in present if column != index]
        return Columns([], self._in_numbered_order(self._flux(rest, -1, rest)), index=index)

    def _is_index(self, column: int) -> bool:
        """One that has a name may lack rows, or start again with another run."""
        values, name = self.values[:, column], self.header.name(column)
        is_named = name.role == "index" or (name.role == "x" and self.header.is_beside_names)
        is_ordered = rises(values) or (self.header.clock is not None and could_be_clock(values))
        return is_counter(values) or (is_named and is_ordered and not np.nansum(values % 1))

    def _further_times(self, time: int, present: list[int]) -> list[int]:
        """Those of further runs or channels, by their names or because they are the first again."""
        first, after = self.values[:, time], [column for column in present if column != time]
        pairs = present[0] == time and len(present) % 2 == 0 and rises_evenly(first)
        pairs = pairs and all(rises_evenly(self.values[:, column]) for column in present[2::2])

        def is_time(column: int) -> bool:
            name, values = self.header.name(column), self.values[:, column]
            if name.role == "flux" or re.match(r"T\b", name.text):
                return False
            is_same = bool(self.filled[column]) and ((values == first) | np.isnan(values)).all()
            if name.role in ("time", "clock"):
                return bool(is_same or rises(values))
            is_alike = _stem(name.text) == _stem(self.header.name(time).text)
            if self._mentions_time(column):
                return bool(is_same or rises_evenly(values) or (is_alike and rises(values)))
            return bool(is_alike and (is_same or (pairs and column in present[2::2])))

        return list(filter(is_time, after)) if len(after) > 1 else []

    def _mentions_time(self, column: int) -> bool:
        name = self.header.name(column)
        return mentions_time(name.text) or bool(self.header.unit_of_time(column))

    def _clocks_of(self, flux: list[int], time: int, further: list[int]) -> list[int]:
        """A further time is the clock of the signals after it, if the one before has its own."""
        times = [time]
        for column in further:
            if any(times[-1] < signal < column for signal in flux) and column < max(flux):
                times.append(column)
            elif self._is_rival(column, time):
                names = " and ".join(quote(self.header.name(c).text) for c in (time, column))
                raise self._fault(column, f"Both {names} could be the time. Rename or delete one.")
        return times

    def _is_rival(self, column: int, time: int) -> bool:
        roles = {self.header.name(column).role, self.header.name(time).role}
        differs = not np.array_equal(self.values[:, column], self.values[:, time], equal_nan=True)
        return differs and roles in ({"time"}, {"clock"})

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
        if "=" in name.text and not has_numbers:
            return False
        return bool(name.text) or (before and (has_numbers or (has_text and after)))

    def _fault(self, column: int, detail: str) -> InputError:
        line = self.header.line
        return fault(detail, int(self.body.lines[0]) if line is None else line + 1, column + 1)

    def _time(self, present: list[int]) -> int | None:
        """A column is the time only if its name, its unit or its numbers say so."""
        has_numbers = [column for column in present if self.filled[column] > 0]
        # The first of several runs may be much shorter than the table.
        numeric = [c for c in has_numbers if self._is_numeric(c) or c not in self.body.first_text]
        named = self._named("time", numeric) or self._named("clock", numeric)
        # A capital T beside a time is a temperature.
        named = [c for c in named if not re.match(r"T\b", self.header.name(c).text)] or named
        if named:
            return named[0]
        with_unit = [column for column in numeric if self.header.unit_of_time(column)]
        if len(with_unit) == 1 < len(present) and self.header.name(with_unit[0]).role != "flux":
            return with_unit[0]
        for column in numeric:
            if self._mentions_time(column) and could_be_clock(self.values[:, column]):
                return column
        for column in self._named("time", present) or self._named("clock", present):
            is_needed = self.header.name(column).role == "time" and not self.header.clock
            if column in self.body.first_text or is_needed:
                return column if self.dialect.times_of_day is None else self.dialect.times_of_day
        time = self._time_by_values(list(filter(self._is_numeric, present)))
        return self.dialect.times_of_day if time is None else time

    def _time_by_values(self, numeric: list[int]) -> int | None:
        if not numeric:
            return None
        first, name = self.values[:, numeric[0]], self.header.name(numeric[0])
        if len(numeric) > 1 and self._is_index(numeric[0]):
            second = self.values[:, numeric[1]]
            from_zero = rises(second) and 0 <= second[0] < 0.1 * second[-1]
            is_vouched = name.role == "index" and could_be_clock(second)
            if len(numeric) > 2 and (is_vouched or from_zero or rises_evenly(second)):
                return numeric[1]
            if name.role == "index" or self.header.clock or counts_samples(first):
                return None
        even = [
            column
            for column in numeric
            if rises_evenly(self.values[:, column]) and not is_counter(self.values[:, column])
        ]
        may_be_first = len(numeric) > 1 and name.role != "flux" and self._is_clock(numeric)
        if may_be_first and rises_evenly(np.unique(first)):
            return numeric[0]
        if len(even) == 1:
            return even[0]
        # Text in front, such as a time of day, is then the likeliest time.
        for column in range(numeric[0]):
            text = self.body.first_text.get(column, (0, ""))[1]
            if column in self.dialect.text_columns and re.search(r"\d", text):
                return column if self.dialect.times_of_day is None else self.dialect.times_of_day
        others = [column for column in numeric if self.header.name(column).role != "flux"]
        return others[0] if others and len(numeric) > 1 and self._is_clock(others) else None

    def _is_clock(self, columns: list[int]) -> bool:
        """Whether the numbers of the first of them are those of a time."""
        values = self.values[:, columns[0]]
        if rises_evenly(values):
            return True
        if self.header.clock or _MEASURED.match(self.header.name(columns[0]).text):
            return False
        is_long = len(columns) > 2 and looks_long(values, self.values[:, columns[1:-1]])
        return is_long or could_be_clock(values)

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
            return not self._is_numeric(column) or is_monotone(values)
        row_numbers = name.role == "index" or (column < time and not name.text)
        whole = bool((values == np.round(values)).all())
        may_count = column < time or len(values) >= _SHORTEST_COUNT
        return (row_numbers and whole) or (may_count and is_counter(values))

    def _refuse_swapped_names(self, time: int, flux: list[int]) -> None:
        times, other = self.values[:, time], self.values[:, flux[0]]
        doubtful = not is_monotone(times) or (other[0] == 0 and times[0] != 0)
        if len(flux) == 1 and doubtful and rises_evenly(other) and not rises_evenly(times):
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
