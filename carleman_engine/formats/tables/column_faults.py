"""Say why a column of a table cannot be used."""

import re

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.cells import is_ambiguous
from carleman_engine.formats.tables.header import Header
from carleman_engine.formats.units import time_unit
from carleman_engine.problem.spelling import quote

_DATE = re.compile(r"\d[:/]\d|\d[-.]\w+[-.]\d")


def column_fault(
    header: Header,
    body: TableBody,
    column: int,
    *,
    is_time: bool = False,
    may_be_empty: bool = False,
) -> InputError | None:
    values = body.values[:, column]
    if column not in body.first_text:
        if may_be_empty or not np.isnan(values).all():
            return None
        name = header.name(column).text
        return fault(
            f"The column {quote(name) + ' ' if name else ''}has no numbers. Export it again.",
            int(body.lines[0]),
            column + 1,
        )
    line, cell = body.first_text[column]
    if is_ambiguous(cell):
        remedy = (
            "could have a decimal mark or a thousands separator. Save the numbers with "
            "decimal points and no thousands separators."
        )
    elif is_time and _DATE.search(cell) and not np.isfinite(values).any():
        remedy = (
            "is a date or a time of day, and gives no time to the second. Write it as "
            "12:30:05.25, or give the time since the release as a number."
        )
    elif np.isfinite(values).any():
        remedy = "is not a number. Correct it, empty the cell, or start the line with #."
    elif is_time and time_unit(cell.strip().lstrip("+-.,0123456789")):
        remedy = (
            "has its unit in the cell, as a duration that MATLAB writes does. Save plain numbers, "
            "there with seconds(), and put the unit in the header: 't (ms)'."
        )
    elif is_time:
        remedy = "is not a number. Save plain times, with the unit in the header: 't (ms)'."
    else:
        remedy = (
            "is not a number, and nor is the rest of its column. Save plain numbers without "
            "units. If the column is not a sensor, name those that are under `columns` in the "
            "problem."
        )
    return fault(f"{quote(cell.strip())} {remedy}", line, column + 1)
