"""A table's times, from a column or from the start and the step in its header."""

from typing import NamedTuple

from carleman_engine.formats.disorder import refuse_broken_order
from carleman_engine.formats.evidence import is_counter
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Clock
from carleman_engine.formats.places import Places
from carleman_engine.formats.recording import sample_numbers
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.column_faults import column_fault
from carleman_engine.formats.tables.dialect import Dialect
from carleman_engine.formats.tables.header import Header
from carleman_engine.formats.tables.times_of_day import seconds_from_first
from carleman_engine.formats.units import in_seconds, stated_time_unit
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.spelling import quote


class Times(NamedTuple):
    t: Array
    """In seconds, if there is a unit."""
    clock: Clock
    unit: str | None


def read_clock(header: Header, body: TableBody, column: int) -> Times:
    t = body.values[:, column]
    if error := column_fault(header, body, column, is_time=True):
        # The text may be the title of a second run.
        refuse_broken_order(t, body.values, Places(body.lines, len(t)))
        raise error
    unit = _unit(header, column)
    if header.clock and header.is_beside_names and is_counter(t):
        return clock_without_column(header, body, column)
    return Times(in_seconds(t, unit), "column", unit)


def read_times_of_day(lines: list[str], dialect: Dialect, body: TableBody) -> Times:
    column = dialect.times_of_day or 0
    cells = ["".join(dialect.split(lines[line - 1])[column : column + 1]) for line in body.lines]
    seconds = seconds_from_first(cells)
    if isinstance(seconds, int):
        raise fault(
            f"{quote(cells[seconds].strip())} is not a time of day like those above it, or its "
            "date or time zone does not follow from theirs. Write it as 2026-01-31 12:30:05.25.",
            int(body.lines[seconds]),
            column + 1,
        )
    return Times(seconds, "dates", "s")


def clock_without_column(header: Header, body: TableBody, index: int | None) -> Times:
    """`index` is the column that counts the samples, if there is one."""
    counts = sample_numbers(len(body.values)) if index is None else body.values[:, index]
    if header.clock is None:
        return Times(counts - max(counts[0], 0), "none", None)
    # Beside the names, the start is that of the sample numbered 0, even if it was not saved.
    if not header.is_beside_names:
        counts = counts - counts[0]
    unit = header.clock.unit or stated_time_unit([header.stated_unit or ""])
    return Times(header.clock.times(counts), "header", unit)


def _unit(header: Header, column: int) -> str | None:
    name = header.name(column)
    own = [name.unit, *header.units[column : column + 1]]
    spellings = [text for text in own if text and text.lower() != "sequence"]
    if not spellings and header.stated_unit:
        spellings = [header.stated_unit]
    line = None if header.line is None else header.line + 1
    return stated_time_unit(spellings, line, column + 1)
