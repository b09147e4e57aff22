"""Read a wide or a long table."""

from bisect import bisect
from dataclasses import replace

import numpy as np

from carleman_engine.formats.evidence import is_counter, rises_evenly
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Role
from carleman_engine.formats.recording import Opened, RawColumn, Recording
from carleman_engine.formats.surveys.long_table import survey_from_rows
from carleman_engine.formats.surveys.roles import roles_in_header, stated_roles, without_roles
from carleman_engine.formats.tables.body import TableBody, read_body
from carleman_engine.formats.tables.clock import (
    Times,
    clock_without_column,
    read_clock,
    read_times_of_day,
)
from carleman_engine.formats.tables.column_faults import column_fault
from carleman_engine.formats.tables.columns import Columns, choose_columns
from carleman_engine.formats.tables.comsol import read_data_export
from carleman_engine.formats.tables.dialect import Dialect, find_dialect
from carleman_engine.formats.tables.encoding import split_lines
from carleman_engine.formats.tables.header import Header, too_few_names, unit_among_settings
from carleman_engine.formats.tables.labview import take_labview_headers
from carleman_engine.formats.tables.layout import find_layout
from carleman_engine.formats.tables.long_form import pivot
from carleman_engine.formats.tables.preamble import (
    REACH,
    clock_settings,
    take_labelled_settings,
    take_side_settings,
)
from carleman_engine.formats.tables.spectrum import read_spectrum
from carleman_engine.formats.tables.transposed import read_transposed
from carleman_engine.problem.reading import ColumnRoles

_HEADING_LINES = 12


@np.errstate(all="ignore")
def read_table(
    text: str,
    separator: str | None = None,
    roles: ColumnRoles | None = None,
    *,
    is_survey: bool = False,
) -> Opened:
    """With `roles` it is the long table of a survey, whatever its header says."""
    lines = split_lines(text)
    labview = take_labview_headers(lines)
    dialect = find_dialect(lines, labview.separator if labview else separator)
    if beside := take_side_settings(lines, dialect) or take_labelled_settings(lines, dialect):
        dialect = find_dialect(lines, dialect.separator)
    layout = find_layout(lines, dialect)
    if exported := read_data_export(lines, dialect, layout):
        return exported
    preamble = lines[max(layout.start - REACH, 0) : layout.start] + beside
    header = replace(
        layout.header,
        settings=labview.settings if labview else clock_settings(preamble),
        stated_unit=layout.header.stated_unit or unit_among_settings(beside),
    )
    body = read_body(lines, dialect, layout)
    width = body.values.shape[1]
    if found := (stated_roles(roles, header, width) if roles else roles_in_header(header)):
        lines.clear()
        return survey_from_rows(header, body, found)
    if is_survey:
        raise without_roles(header)
    if transposed := read_transposed(body):
        return transposed
    heading = "\n".join(lines[max(layout.start - _HEADING_LINES, 0) : layout.start])
    if dialect.times_of_day is None:
        lines.clear()
    if len(body.values) < 2:
        raise fault("The table has fewer than two rows of numbers. Put each time on its own line.")
    _check_unnamed_column(header, body, dialect)
    if spectrum := read_spectrum(header, body, heading):
        return spectrum
    columns = choose_columns(header, body, dialect)
    if columns.times and columns.times[0] == dialect.times_of_day:
        clocks = {columns.times[0]: read_times_of_day(lines, dialect, body)}
    else:
        clocks = {place: read_clock(header, body, place) for place in columns.times}
    clocks = clocks or {0: clock_without_column(header, body, columns.index)}
    for place in columns.places:
        if error := column_fault(header, body, place):
            raise error
    recording = (_long if columns.places else _wide)(header, body, columns, clocks)
    return replace(recording, time_unit=next(iter(clocks.values())).unit, heading=heading)


def _described(header: Header, body: TableBody, columns: Columns) -> list[RawColumn]:
    """Every column with its role, and none with its numbers."""
    roles: dict[int | None, Role] = {
        columns.index: "index",
        **dict.fromkeys(columns.places, "position"),
        **dict.fromkeys((*columns.times, *columns.further_times), "time"),
    }
    return [
        RawColumn(header.name(place).text, place + 1, roles.get(place, "other"))
        for place in range(body.values.shape[1])
    ]


def _wide(header: Header, body: TableBody, columns: Columns, clocks: dict[int, Times]) -> Recording:
    described, used = _described(header, body, columns), set(columns.flux)
    has_numbers, starts = np.isfinite(body.values).sum(axis=0) > 0, sorted(clocks)
    for place, column in enumerate(described):
        if column.role == "other" and (place in used or has_numbers[place]):
            times = clocks[starts[max(bisect(starts, place) - 1, 0)]]
            # Among many sensors, one on a corner may be empty. Matching tells them apart.
            may_be_empty = len(used) > 2
            described[place] = replace(
                column,
                role="signal" if place in used else "spare",
                t=times.t,
                values=body.values[:, place],
                fault=column_fault(header, body, place, may_be_empty=may_be_empty),
                clock=times.clock,
            )
    return Recording(
        tuple(described), tuple(columns.flux), columns.doubt, lines=body.lines, table=body.values
    )


def _long(header: Header, body: TableBody, columns: Columns, clocks: dict[int, Times]) -> Recording:
    """Its sensors stand in for columns, as in the wide table that it is turned into."""
    (times,), (place,) = clocks.values(), columns.flux
    if error := column_fault(header, body, place):
        raise error
    keys = body.values[:, columns.places]
    t, flux, points, notices = pivot(times.t, keys, body.values[:, place], body.lines)
    signals = [
        RawColumn(f"sensor {point[0]:g}" * (not columns.position), number, "signal", t, values)
        for number, (point, values) in enumerate(zip(points, flux.T, strict=True), 2)
    ]
    if columns.position:
        signals = [replace(s, point=point) for s, point in zip(signals, points, strict=True)]
    time = RawColumn(header.name(columns.times[0]).text, 1, "time")
    return replace(Recording.of_signals([time, *signals]), warnings=notices)


def _check_unnamed_column(header: Header, body: TableBody, dialect: Dialect) -> None:
    """A header that is one name short is right only if the first column numbers the rows."""
    first, labels = header.name(0), body.values[:, 0]
    if header.line is not None and first.role == "index" and not first.text:
        whole = (body.values == np.round(body.values)).all(axis=0)
        cut_at_decimal_commas = dialect.separator == "," and whole.all()
        timed = next(k for k, name in enumerate(header.names) if name.role == "time")
        is_even = rises_evenly(labels) and not is_counter(labels)
        is_clock = is_even and not rises_evenly(body.values[:, timed])
        repeats = len(np.unique(labels)) < len(labels)
        if cut_at_decimal_commas or not whole[0] or repeats or is_clock:
            raise too_few_names(len(header.names) - 1, header.line, dialect)
