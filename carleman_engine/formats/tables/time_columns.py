"""Find the columns that are times. A column is one only on evidence."""

import re

import numpy as np

from carleman_engine.formats.evidence import (
    could_be_clock,
    counts_samples,
    is_counter,
    rises,
    rises_evenly,
)
from carleman_engine.formats.names import mentions_time
from carleman_engine.formats.tables.column_facts import ColumnFacts
from carleman_engine.formats.tables.long_form import looks_long
from carleman_engine.problem.spelling import quote

_MEASURED = re.compile(r"(?i:ch(?:an(?:nel)?)?[ _]?\w{1,2}\b|volt|amp|pressure|force|acc|signal)")


def _stem(name: str) -> str:
    return re.sub(r"[\d\W_]", "", name)


class TimeFinder(ColumnFacts):
    def find_time(self, present: list[int]) -> int | None:
        """A column is the time only if its name, its unit or its numbers say so."""
        has_numbers = [column for column in present if self.filled[column] > 0]
        # The first of several runs may be much shorter than the table.
        numeric = [c for c in has_numbers if self.is_numeric(c) or c not in self.body.first_text]
        named = self.named("time", numeric) or self.named("clock", numeric)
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
        for column in self.named("time", present) or self.named("clock", present):
            is_needed = self.header.name(column).role == "time" and not self.header.clock
            if column in self.body.first_text or is_needed:
                return column if self.dialect.times_of_day is None else self.dialect.times_of_day
        time = self._time_by_values(list(filter(self.is_numeric, present)))
        return self.dialect.times_of_day if time is None else time

    def _time_by_values(self, numeric: list[int]) -> int | None:
        if not numeric:
            return None
        first, name = self.values[:, numeric[0]], self.header.name(numeric[0])
        if len(numeric) > 1 and self.is_index(numeric[0]):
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

    def further_times(self, time: int, present: list[int]) -> list[int]:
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

    def clocks_of(self, flux: list[int], time: int, further: list[int]) -> list[int]:
        """A further time is the clock of the signals after it, if the one before has its own."""
        times = [time]
        for column in further:
            if any(times[-1] < signal < column for signal in flux) and column < max(flux):
                times.append(column)
            elif self._is_rival(column, time):
                names = " and ".join(quote(self.header.name(c).text) for c in (time, column))
                raise self.fault_at(
                    column, f"Both {names} could be the time. Rename or delete one."
                )
        return times

    def _is_rival(self, column: int, time: int) -> bool:
        roles = {self.header.name(column).role, self.header.name(time).role}
        differs = not np.array_equal(self.values[:, column], self.values[:, time], equal_nan=True)
        return differs and roles in ({"time"}, {"clock"})
