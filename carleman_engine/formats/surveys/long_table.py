"""A survey as a table with a row for each source, sensor and frequency."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.rows import LARGEST
from carleman_engine.formats.surveys.normal_form import GAP, normalise_survey, require_room
from carleman_engine.formats.surveys.roles import Roles
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.column_faults import column_fault
from carleman_engine.formats.tables.header import Header
from carleman_engine.numerics.arrays import Array, ComplexArray, Indices

_FEWEST_FILLED = 0.02
"""Of all entries. A table that fills fewer has a column in the wrong role."""


def survey_from_rows(header: Header, body: TableBody, roles: Roles) -> Survey:
    for column in roles.columns:
        if error := column_fault(header, body, column):
            raise error
    keys = body.values[:, [roles.frequency, *roles.source, *roles.sensor]]
    is_placed = np.asarray((np.abs(keys) < LARGEST).all(axis=1))
    if not is_placed.any():
        raise fault("No row has its source, its sensor and its frequency. Export it again.")
    notices: tuple[Notice, ...] = ()
    if not is_placed.all():
        message = (
            f"Skipped {np.count_nonzero(~is_placed)} of {len(keys)} rows that lack a source, a "
            f"sensor or a frequency, the first at line {body.lines[is_placed.argmin()]}. Check the "
            "export if you expected none."
        )
        notices = (Notice("samples_skipped", message),)
        body = TableBody(body.values[is_placed], body.lines[is_placed])
    frequency, rows = np.unique(body.values[:, roles.frequency], return_inverse=True)
    (sources, source_points), (sensors, sensor_points) = (
        _numbers_and_points(body, columns, name)
        for columns, name in ((roles.source, "source"), (roles.sensor, "sensor"))
    )
    shape = len(frequency), int(sources.max()) + 1, int(sensors.max()) + 1
    require_room(shape)
    _require_shared_frequencies(rows, sources * shape[2] + sensors)
    entries = np.ravel_multi_index((rows, sources, sensors), shape)

    def field(real: int, imaginary: int) -> ComplexArray:
        listed = body.values[:, real] + 1j * body.values[:, imaginary]
        return _spread(listed, entries, shape, body.lines)

    survey = Survey(
        roles.hertz * frequency,
        field(*roles.value),
        source_points,
        sensor_points,
        field(*roles.background) if roles.background else None,
        notices,
        is_numbered=True,
        named_unit=roles.hertz,
    )
    return normalise_survey(survey)


def _numbers_and_points(
    body: TableBody, columns: tuple[int, ...], name: str
) -> tuple[Indices, Array | None]:
    """Each row's source or sensor, from 0. Several columns are its coordinates."""
    if len(columns) > 1:
        # Adding 0 makes -0 the same point as 0.
        listed = body.values[:, columns] + 0.0
        points, first, numbers = np.unique(listed, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return np.argsort(order)[numbers.ravel()], points[order]
    given = body.values[:, columns[0]]
    if (is_wrong := (given < 0) | (given % 1 != 0) | (given > 2**31)).any():
        row = int(is_wrong.argmax())
        raise fault(
            f"{given[row]:g} is not the number of a {name}. Count them 1, 2, 3, in the order of "
            f"the problem's `{name}s`, and check which column is which.",
            int(body.lines[row]),
            columns[0] + 1,
        )
    return given.astype(np.int64) - int(given.min() > 0), None


def _require_shared_frequencies(rows: Indices, pairs: Indices) -> None:
    frequencies, measured = int(rows.max()) + 1, len(np.unique(pairs))
    if len(rows) < _FEWEST_FILLED * frequencies * measured:
        raise fault(
            f"The table has {frequencies:,} different frequencies in {len(rows):,} rows, so few "
            "pairs share one. Check which column is the frequency, and round it to the "
            "frequencies of the sweep."
        )


def _spread(
    listed: ComplexArray, entries: Indices, shape: tuple[int, ...], lines: Indices
) -> ComplexArray:
    """A row may stand twice if it says the same."""
    known = np.flatnonzero(~np.isnan(listed))
    field = np.full(shape, GAP)
    field.flat[entries[known]] = listed[known]
    if (differs := field.flat[entries[known]] != listed[known]).any():
        same = known[entries[known] == entries[known[differs.argmax()]]]
        other = same[(listed[same] != listed[same[0]]).argmax()]
        raise fault(
            f"This source, sensor and frequency have another value on line {lines[same[0]]}. Keep "
            "one row for each, and check which column is which.",
            int(lines[other]),
        )
    return field
