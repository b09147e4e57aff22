"""Read a wide or a long table."""

import re
from dataclasses import replace

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.normal_form import on_clock
from carleman_engine.measurements.record import AnyMeasurement, Channel
from carleman_engine.measurements.rows import tidy_rows
from carleman_engine.measurements.tables.body import Body, read_body
from carleman_engine.measurements.tables.cells import is_ambiguous
from carleman_engine.measurements.tables.columns import Columns, choose_columns, is_counter
from carleman_engine.measurements.tables.dialect import Dialect, find_dialect
from carleman_engine.measurements.tables.encoding import split_lines
from carleman_engine.measurements.tables.header import Header, too_few_names
from carleman_engine.measurements.tables.layout import find_layout
from carleman_engine.measurements.tables.long_form import pivot
from carleman_engine.measurements.tables.spectrum import read_spectrum
from carleman_engine.measurements.tables.transposed import read_transposed
from carleman_engine.measurements.units import SECONDS, in_seconds, means_no_unit, time_unit
from carleman_engine.problem.spelling import quote

_HEADING_LINES = 12


@np.errstate(all="ignore")
def read_table(text: str, separator: str | None = None) -> AnyMeasurement:
    lines = split_lines(text)
    dialect = find_dialect(lines, separator)
    layout = find_layout(lines, dialect)
    header, body = layout.header, read_body(lines, dialect, layout)
    if transposed := read_transposed(body, lines[layout.start - 1] if layout.start else ""):
        return transposed
    heading = "\n".join(lines[max(layout.start - _HEADING_LINES, 0) : layout.start])
    del lines
    if len(body.values) < 2:
        raise fault("The table has fewer than two rows of numbers. Put each time on its own line.")
    _check_unnamed_column(header, body, dialect)
    if spectrum := read_spectrum(header, body, heading):
        return spectrum
    columns = choose_columns(header, body, dialect.text_columns)
    _refuse_text(header, body, columns)
    t, unit = _times(header, body, columns.time), _unit(header, columns.time)
    channels = _channels(header, body, columns, in_seconds(t, unit))
    keys = columns.position if columns.sensor is None else [columns.sensor]
    flux, sensors = body.values[:, columns.flux], None
    if keys:
        t, flux, points, notices = pivot(t, body.values[:, keys], flux[:, 0], body.lines)
        read = tidy_rows(t, flux)
        sensors = points if columns.position else None
        read = replace(read, sensors=sensors, warnings=(*notices, *read.warnings))
    else:
        read = tidy_rows(t, flux, body.lines)
    read = replace(read, time_unit=unit, channels=channels, heading=heading)
    return on_clock(read, lambda times: in_seconds(times, unit))


def _channels(header: Header, body: Body, columns: Columns, t: Array) -> tuple[Channel, ...]:
    places = [*columns.position, *([] if columns.sensor is None else [columns.sensor])]
    in_flux = {} if places else {column: index for index, column in enumerate(columns.flux)}
    not_signals = {columns.time, *places, *columns.flux, *body.first_text}
    channels = []
    for column, values in enumerate(body.values.T):
        is_spare = column not in not_signals and not np.isnan(values).all()
        samples = np.column_stack([t, values]) if is_spare else None
        name, is_time = header.name(column).text, column == columns.time
        channels.append(Channel(name, column + 1, is_time, in_flux.get(column), samples))
    return tuple(channels)


def _check_unnamed_column(header: Header, body: Body, dialect: Dialect) -> None:
    """A header that is one name short is right only if the first column numbers the rows."""
    first, labels = header.name(0), body.values[:, 0]
    if header.line is not None and first.role == "index" and not first.text:
        whole = (body.values == np.round(body.values)).all(axis=0)
        cut_at_decimal_commas = dialect.separator == "," and whole.all()
        if cut_at_decimal_commas or not whole[0] or len(np.unique(labels)) < len(labels):
            raise too_few_names(len(header.names) - 1, header.line, dialect)


def _refuse_text(header: Header, body: Body, columns: Columns) -> None:
    used = [columns.time, *columns.flux, *columns.position]
    used += [] if columns.sensor is None else [columns.sensor]
    faults = [(*body.first_text[column], column) for column in used if column in body.first_text]
    if faults:
        line, cell, column = min(faults, key=lambda found: (found[0], found[2]))
        if is_ambiguous(cell):
            remedy = (
                "could have a decimal mark or a thousands separator. Save the numbers with "
                "decimal points and no thousands separators."
            )
        elif column == columns.time and re.search(r"\d[:/]\d|\d-\d+-\d", cell):
            remedy = "is a date or a time of day. Give the time since the release as a number."
        elif np.isfinite(body.values[:, column]).any():
            remedy = "is not a number. Correct it, empty the cell, or start the line with #."
        elif column == columns.time:
            remedy = "is not a number. Save plain times, with the unit in the header: 't (ms)'."
        else:
            remedy = (
                "is not a number, and nor is the rest of its column. Save plain numbers without "
                "units. If the column is not a sensor, name those that are flux_1, flux_2, ..."
            )
        raise fault(f"{quote(cell.strip())} {remedy}", line, column + 1)
    for column in used:
        # Among many sensors, one on a corner may be empty. Matching tells them apart.
        if (len(columns.flux) < 3 or column == columns.time) and np.isnan(
            body.values[:, column]
        ).all():
            name = header.name(column).text
            raise fault(
                f"The column {quote(name) + ' ' if name else ''}has no numbers. Export it again.",
                int(body.lines[0]),
                column + 1,
            )


def _times(header: Header, body: Body, column: int) -> Array:
    t = body.values[:, column]
    start, increment = header.setting("start"), header.setting("increment")
    if start is not None and increment is not None and is_counter(t):
        return start + increment * t
    return t


def _unit(header: Header, column: int) -> str | None:
    name = header.name(column)
    own = [name.unit, *header.units[column : column + 1]]
    spellings = [text for text in own if text and text.lower() != "sequence"]
    if not spellings and header.stated_unit:
        spellings = [header.stated_unit]
    units = {unit for unit in map(time_unit, spellings) if unit}
    unknown = [text for text in spellings if not time_unit(text) and not means_no_unit(text)]
    line = None if header.line is None else header.line + 1
    if len(units) > 1:
        raise fault(f"The time is given in {' and in '.join(sorted(units))}. Keep one.", line)
    if unknown and not units:
        raise fault(
            f"{quote(unknown[0])} is not a known unit of time. Write one of "
            f"{', '.join(SECONDS)}, or remove it and set time_scale in the problem.",
            line,
            column + 1,
        )
    return units.pop() if units else None
