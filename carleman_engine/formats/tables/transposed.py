"""Tables in which time runs along the rows."""

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import Recording
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.units import in_seconds, time_unit
from carleman_engine.problem.spelling import quote

# So few rows could not be a record if each were a time.
_MOST_ROWS, _FEWEST_COLUMNS = 3, 8


def read_transposed(body: TableBody) -> Recording | None:
    """None if the table is not of such a form."""
    rows, width = body.values.shape
    if not 1 < rows <= _MOST_ROWS or width < _FEWEST_COLUMNS:
        return None
    labelled = np.isnan(body.values[:, 0]).all() and 0 in body.first_text
    label = interpret(body.first_text[0][1] if labelled else "t")
    values = body.values[:, int(labelled) :]
    unit = time_unit(label.unit or "")
    if label.role != "time" or (label.unit and not unit) or not (np.diff(values[0]) > 0).all():
        return None
    refuse_text(body, first_column=int(labelled))
    return Recording.of(Measurement(in_seconds(values[0], unit), values[1:].T, time_unit=unit))


def refuse_text(body: TableBody, first_column: int) -> None:
    for column, (line, cell) in body.first_text.items():
        if column >= first_column:
            raise fault(f"{quote(cell)} is not a number. Correct it.", line, column + 1)
