"""LabVIEW's .lvm: a header for the file and one for each segment, above rows of numbers."""

import re
from typing import NamedTuple

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.stated_clock import Kind, Setting, stated_clock
from carleman_engine.formats.tables.cells import is_gap, is_number
from carleman_engine.formats.tables.dialect import is_blank, split
from carleman_engine.formats.tables.times_of_day import seconds_from_first

_NAMES = re.compile(r'"?X_Value"?([\t,;])')
_TITLE = re.compile(r"\W*(?:LabVIEW Measurement|\*{3}End_of_Header)")
_CLOCK: dict[str, Kind] = {"X0": "start", "Delta_X": "step"}
_REACH = 40
_ROUNDED = 5e-7
"""LabVIEW prints a step with six decimals."""


class LabView(NamedTuple):
    separator: str
    settings: tuple[Setting, ...]


class _Segment(NamedTuple):
    line: int
    """The index of its row of names."""
    header: dict[str, list[str]]


def take_labview_headers(lines: list[str]) -> LabView | None:
    """Empty all their lines but the first row of names. None for any other file."""
    if not any(_TITLE.match(line) for line in lines[:_REACH]):
        return None
    named = [(index, found[1]) for index, line in enumerate(lines) if (found := _NAMES.match(line))]
    if not named:
        return None
    first, separator = named[0]
    segments = [_take_header(lines, index, separator, index == first) for index, _ in named]
    header, names = segments[0].header, split(lines[first], separator)
    empty = [column for column, cell in enumerate(header.get("Samples", ()), 1) if cell == "0"]
    if header.get("X_Dimension", [""])[0].lower().startswith("freq"):
        names = [name.replace("X_Value", "frequency (Hz)") for name in names]
    names = ["" if column in empty else name for column, name in enumerate(names)]
    lines[first] = separator.join(f'"{name}"' for name in names)
    settings = tuple(
        Setting(kind, number)
        for key, kind in _CLOCK.items()
        for column, cell in enumerate(header.get(key, ()), 1)
        if column not in empty and (number := _number(cell)) is not None
    )
    if names.count("X_Value") == 1 and any(setting.kind == "step" for setting in settings):
        _require_one_clock(lines, segments, settings, separator)
    return LabView(separator, settings)


def _take_header(lines: list[str], names: int, separator: str, is_first: bool) -> _Segment:
    header: dict[str, list[str]] = {}
    for index in range(names - 1, -1, -1):
        key, *cells = (cell.strip() for cell in split(lines[index], separator) or [""])
        is_row = not is_blank(lines[index]) and (is_number(key) or is_gap(key))
        if not is_first and (is_row or key == "X_Value"):
            break
        header.setdefault(key, cells)
        lines[index] = ""
    if not is_first:
        lines[names] = ""
    return _Segment(names, header)


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _require_one_clock(
    lines: list[str], segments: list[_Segment], settings: tuple[Setting, ...], separator: str
) -> None:
    clock, first = stated_clock(settings), segments[0].line
    row = next((line for line in lines[first + 1 : first + _REACH] if not is_blank(line)), "")
    has_times = bool(row.partition(separator)[0].strip(' "'))
    steps = {setting.value for setting in settings if setting.kind == "step"}
    # Single values are written with a step of 1, which stands for none.
    if clock is None and len(steps - {0.0, 1.0}) > 1:
        raise fault(
            "The channels differ in Delta_X or X0, so they have no common clock. Save an X column "
            "for each channel, or one channel to a file."
        )
    if has_times or clock is None or len(segments) == 1:
        return
    counts = np.cumsum([not is_blank(line) for line in lines])
    rows = counts[[segment.line for segment in segments]] - counts[first]
    stated = np.array([_number((s.header.get("X0") or [""])[0]) for s in segments], dtype=float)
    stamps = seconds_from_first((s.header.get("Time") or [""])[0] for s in segments)
    starts = [stated - clock.start] + ([] if isinstance(stamps, int) else [stamps])
    late = np.fmin.reduce([np.abs(start - rows * clock.step) for start in starts])
    apart = late > clock.step / 2 + rows * min(_ROUNDED, clock.step / 100)
    if apart.any():
        raise fault(
            f"This segment does not continue the one above, so the file holds {len(segments)} "
            "runs, stacked one below the other. Save each run as a file.",
            segments[apart.argmax()].line + 1,
        )
