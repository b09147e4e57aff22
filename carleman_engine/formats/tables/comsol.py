"""COMSOL's data export: a row for each point, and a column for each expression and solution.

A column is named like `u (m) @ t=0.1`, `u @ t=0.1 ns, c=343` or `u @ 2: Time=0.1 s, c=343`.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.lookup import listed
from carleman_engine.formats.normal_form import orient_sensors
from carleman_engine.formats.recording import MOST_COLUMNS, RawColumn, Recording
from carleman_engine.formats.tables.body import read_body
from carleman_engine.formats.tables.dialect import Dialect, is_blank, uncomment
from carleman_engine.formats.tables.header import Header
from carleman_engine.formats.tables.layout import TableLayout
from carleman_engine.formats.tables.transposed import refuse_text
from carleman_engine.formats.units import in_seconds, stated_time_unit
from carleman_engine.problem.spelling import quote

_TIME = r"\b(?i:t|time) ?= ?"
_AT_TIME = re.compile(rf"@ [^@]{{0,200}}?{_TIME}[-+]?\.?\d")
_AT_SOLUTION = re.compile(r'[\s"]*%[\s"]*[xr]\b[^@]*@ (?:\d+\b|\w+=)', re.IGNORECASE)
_SEPARATORS = ' \t,;|"'
_COORDINATE = rf"[^{_SEPARATORS}]+(?: \(\w+\))?[{_SEPARATORS}]+"
_LONGEST_STAMP = 500


class _Stamp(NamedTuple):
    """What stands between one @ and the next."""

    time: float
    unit: str
    parameters: tuple[str, ...]
    next_name: str


def read_data_export(lines: list[str], dialect: Dialect, layout: TableLayout) -> Recording | None:
    """None if the table is not of this form."""
    above = (index for index in range(layout.start - 1, -1, -1) if not is_blank(lines[index]))
    index = next(above, None)
    if index is None or not (_AT_TIME.search(lines[index]) or _AT_SOLUTION.match(lines[index])):
        return None
    front, *pieces = uncomment(lines[index].lstrip('" ')).split("@ ")
    stamps = _stamps(pieces, dialect, index + 1)
    body = read_body(lines, dialect, replace(layout, header=Header()))
    points, width = body.values.shape
    axes = width - len(stamps)
    if not 1 <= axes <= 3 or points > MOST_COLUMNS:
        raise fault(
            f"The header names {len(stamps)} times, and {points} rows have {width} cells. Export "
            "the coordinates of the sensors, then one expression at each time."
        )
    refuse_text(body, first_column=0)
    sensors = orient_sensors(body.values[:, :axes], points)
    unit = stated_time_unit(sorted({stamp.unit for stamp in stamps}), index + 1)
    t = in_seconds(np.array([stamp.time for stamp in stamps]), unit)
    first_name = re.sub(rf"^(?:{_COORDINATE}){{{axes}}}", "", front.strip(_SEPARATORS))
    names = [first_name, *(stamp.next_name for stamp in stamps[:-1])]
    if len(np.unique(t)) == len(t):
        names = [names[-1]] * len(t)
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    columns = [RawColumn("", 1, "time")]
    for name, own in places.items():
        times, rows = t[own], body.values[:, axes:][:, own]
        for number, (point, values) in enumerate(zip(sensors, rows, strict=True), 1):
            label = f"{name}, point {number}" * (len(places) > 1)
            columns.append(RawColumn(label, len(columns) + 1, "signal", times, values, point))
    recording = Recording.of_signals(columns, unit)
    if len(places) == 1:
        return recording
    doubt = fault(
        f"COMSOL's export has {len(places)} expressions at each time. Export only one, or list "
        f"its points under `columns` in the problem: {listed(columns)}.",
        index + 1,
    )
    return replace(recording, doubt=doubt)


def _stamps(pieces: list[str], dialect: Dialect, line: int) -> list[_Stamp]:
    """A stamp runs into the next column's name. The last does not, so it shows the form of all."""
    last = pieces[-1].strip(_SEPARATORS)[:_LONGEST_STAMP]
    mark = r"\." if dialect.separator == "," else "[.,]"
    number = rf"[-+]?\d*{mark}?\d+(?:[eE][-+]?\d+)?"
    word = r"[^\W\d]+"
    timed = re.search(rf"{_TIME}({number})( ?{word})?", last)
    if timed is None:
        raise fault(
            f"This is COMSOL's data export, but the name of a solution, {quote(last)}, gives no "
            "time. Export a time-dependent study, with one expression at each time.",
            line,
        )

    def with_any_values(text: str) -> str:
        text = re.sub(r"^\d+:", ":", text)
        return f"({number})".join(map(re.escape, re.split(rf"(?<==){number}", text)))

    before, after = with_any_values(last[: timed.start(1)]), with_any_values(last[timed.end() :])
    unit = word if timed[2] else ""
    form = re.compile(rf"\d*{before}(?P<time>{number})(?P<unit>{' ?' * bool(unit)}{unit}){after}")
    stamps = []
    for piece in pieces:
        if (found := form.match(piece)) is None:
            raise fault(
                f"The columns at {quote(piece)} and at {quote(last)} differ in more than the "
                "time. Export the solutions of one value of each parameter.",
                line,
            )
        own = form.groupindex.values()
        parameters = tuple(text for k, text in enumerate(found.groups(), 1) if k not in own)
        time, rest = float(found["time"].replace(",", ".")), piece[found.end() :]
        stamps.append(_Stamp(time, found["unit"].strip(), parameters, rest.strip(_SEPARATORS)))
    if (runs := len({stamp.parameters for stamp in stamps})) > 1:
        raise fault(
            f"COMSOL's export holds {runs} runs, for different values of a parameter. Export each "
            "run as a file, and give one, or list them as `experiments`.",
            line,
        )
    return stamps
