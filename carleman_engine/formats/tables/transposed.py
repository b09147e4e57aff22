"""Tables in which time runs along the rows."""

import re

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import Recording
from carleman_engine.formats.tables.body import Body
from carleman_engine.formats.units import in_seconds, stated_time_unit, time_unit
from carleman_engine.problem.spelling import quote

_AT_TIME = re.compile(r"@ t=([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)(?: ?([^\W\d]+))?")
# So few rows could not be a record if each were a time.
_MOST_ROWS, _FEWEST_COLUMNS = 3, 8


def read_transposed(body: Body, line_above: str) -> Recording | None:
    """None if the table is not of such a form."""
    if stamps := _AT_TIME.findall(line_above):
        return _points_by_times(body, stamps)
    rows, width = body.values.shape
    if not 1 < rows <= _MOST_ROWS or width < _FEWEST_COLUMNS:
        return None
    labelled = np.isnan(body.values[:, 0]).all() and 0 in body.first_text
    label = interpret(body.first_text[0][1] if labelled else "t")
    values = body.values[:, int(labelled) :]
    unit = time_unit(label.unit or "")
    if label.role != "time" or (label.unit and not unit) or not (np.diff(values[0]) > 0).all():
        return None
    _refuse_text(body, first_column=int(labelled))
    return Recording.of(Measurement(in_seconds(values[0], unit), values[1:].T, time_unit=unit))


def _points_by_times(body: Body, stamps: list[tuple[str, str]]) -> Recording:
    """COMSOL's data export: a row for each point, and columns named `u @ t=0.1`."""
    axes = body.values.shape[1] - len(stamps)
    if not 1 <= axes <= 3:
        raise fault(
            f"The header names {len(stamps)} times, but the rows have {body.values.shape[1]} "
            "cells. Export the coordinates, then one expression at each time."
        )
    _refuse_text(body, first_column=0)
    # The word after a time may start the next column's name, except after the last.
    unit = stated_time_unit([stamps[-1][1]]) and stated_time_unit([word for _, word in stamps])
    t = in_seconds(np.array([float(time) for time, _ in stamps]), unit)
    return Recording.of(Measurement(t, body.values[:, axes:].T, body.values[:, :axes], unit))


def _refuse_text(body: Body, first_column: int) -> None:
    for column, (line, cell) in body.first_text.items():
        if column >= first_column:
            raise fault(f"{quote(cell)} is not a number. Correct it.", line, column + 1)
