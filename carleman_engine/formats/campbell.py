"""Waveforms of Campbell Scientific's TDR100 and TDR200: reflection over apparent distance.

Three layouts are in use. PCTDR puts its settings and then the points on a line each. PC-TDR and the
loggers put each waveform on one line, with its settings in front. TDR100-App has one line of
settings, and then a line for each waveform.
"""

import io
from collections.abc import Iterable, Iterator
from itertools import dropwhile, islice
from typing import NamedTuple

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.faults import fault, too_many
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.recording import RawColumn, Recording
from carleman_engine.formats.tables.cells import is_number, parse_cell
from carleman_engine.formats.tables.dialect import SEPARATORS, has_content, split
from carleman_engine.formats.tables.encoding import split_lines
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.spelling import quote

_LIGHT = 299_792_458.0
"""Metres a second."""
_FEWEST_POINTS, _MOST_POINTS, _MOST_AVERAGED = 20, 10_112, 128
"""What the instruments can be set to."""
_PCTDR_SETTINGS, _SETTINGS = 7, 9
"""Averages, Vp, points, start, length, and the probe's length and offset. Later a multiplier
and an offset too. Three whole numbers may follow those."""
_MOST_LABELS = 12
"""Cells in front of the settings, such as a date, a record's number and a probe's name."""
_HEAD_LINES = 40
"""Enough for a title, the settings, and some points."""
_LARGEST_REFLECTION = 10
"""It is at most 1 in size. A failed transfer from the instrument gives huge numbers."""
_MOST_CHARACTERS = 20_000_000
"""Each cell costs an object. This many hold thousands of waveforms, of which one is used."""
_EARLIEST_DATE = 1e13
"""TDR100-App writes the date and the time as one number of 14 digits."""


class _Cell(NamedTuple):
    line: int
    text: str

    @property
    def value(self) -> float | None:
        return parse_cell(self.text, "," if "," in self.text else ".")


class _Window(NamedTuple):
    velocity: float
    """Vp: the share of the speed of light by which the instrument turns times into distances."""
    points: int
    start: float
    length: float


class _Waveform(NamedTuple):
    window: _Window | None
    line: int
    cells: list[_Cell]


def is_campbell(head: str) -> bool:
    lines = islice(filter(has_content, map(str.strip, io.StringIO(head))), _HEAD_LINES)
    return bool(_waveforms(lines))


def read_campbell(text: str) -> Recording:
    """t = 0 is at the distance 0, which is the instrument's connector."""
    if len(text) > _MOST_CHARACTERS:
        raise too_many(_MOST_CHARACTERS, "characters of TDR waveforms")
    waveforms = _waveforms(split_lines(text))
    if not waveforms:
        raise fault("The settings of the Campbell TDR waveform are damaged. Save it again.")
    columns = [_column(waveform, number) for number, waveform in enumerate(waveforms, 1)]
    message = (
        f"The file holds {len(columns)} TDR waveforms, one on each line. Only the first is used. "
        'To choose one, give its number in the problem, as in "columns": [2].'
    )
    notices = (Notice("samples_skipped", message),) * (len(columns) > 1)
    return Recording(tuple(columns), (0,), time_unit="s", warnings_on_default=notices)


def _waveforms(lines: Iterable[str]) -> list[_Waveform]:
    rows = [_cells(number, line) for number, line in enumerate(lines, 1) if has_content(line)]
    return _one_to_a_line(rows) or list(_after_one_line(rows)) or _one_number_to_a_line(rows)


def _cells(number: int, line: str) -> list[_Cell]:
    line = line.strip(" \t,;|")
    separator = next((mark for mark in SEPARATORS if line.count(mark) >= _PCTDR_SETTINGS - 1), None)
    return [_Cell(number, text) for text in (split(line, separator) if separator else [line])]


def _window(cells: list[_Cell]) -> _Window | None:
    """From the averages, Vp, the points, the start and the length, if they could be those."""
    numbers = [value for cell in cells[:5] if (value := cell.value) is not None]
    if len(numbers) < 5 or not np.isfinite(numbers).all():
        return None
    averaged, velocity, points, start, length = numbers
    are_counts = 1 <= averaged <= _MOST_AVERAGED and _FEWEST_POINTS <= points <= _MOST_POINTS
    if are_counts and not (averaged % 1 or points % 1) and 0.1 <= velocity <= 1 and length > 0:
        return _Window(velocity, int(points), start, length)
    return None


def _are_reflections(cells: list[_Cell]) -> bool:
    """Whole counts of a converter may start like settings, but do not go on like this."""
    sizes = [abs(value) for cell in cells[:_HEAD_LINES] if (value := cell.value) is not None]
    return 2 * sum(size < 1 for size in sizes) > len(sizes) > 0 and any(size % 1 for size in sizes)


def _points(window: _Window, cells: list[_Cell]) -> list[_Cell] | None:
    """`cells` start with the settings. None if they are too many or too few for the window."""
    extra = len(cells) - window.points
    # A logger may add the waveform's derivative, which has five points fewer.
    if extra == _SETTINGS + window.points - 5:
        return cells[_SETTINGS:][: window.points]
    if len(cells) < _FEWEST_POINTS:
        return None
    # Any other count than the usual one could also be that of a file with points lost or added.
    multiplier, offset, *further = (cell.value or 0.0 for cell in cells[_PCTDR_SETTINGS:][:5])
    is_sound = {
        _PCTDR_SETTINGS: offset != 0 or abs(multiplier) < abs(further[0]) + 0.5,
        _PCTDR_SETTINGS + 1: multiplier == 0,
        _SETTINGS: True,
        _SETTINGS + len(further): any(further) and not any(value % 1 for value in further),
    }
    return cells[extra:] if is_sound.get(extra) else None


def _one_number_to_a_line(rows: list[list[_Cell]]) -> list[_Waveform]:
    rows = list(dropwhile(lambda row: len(row) > 1 or not is_number(row[0].text), rows))
    cells = [cell for row in rows for cell in row]
    while cells and cells[-1].value is None:  # a footer
        cells.pop()
    if (window := _window(cells)) is None or not _are_reflections(cells[_SETTINGS:]):
        return []
    return [_Waveform(window, cells[0].line, _points(window, cells) or cells[_SETTINGS:])]


def _one_to_a_line(rows: list[list[_Cell]]) -> list[_Waveform]:
    """A table's row could start like settings, but would hardly count its own cells."""
    rows = [row for row in rows if len(row) > _FEWEST_POINTS]
    for labels in range(_MOST_LABELS + 1):
        found = [(_window(row[labels:]), row[labels:]) for row in rows]
        if any(w and _is_whole(w, cells) for w, cells in found):
            return [
                _Waveform(w, cells[0].line, (w and _points(w, cells)) or cells[_SETTINGS:])
                for w, cells in found
                if w or _are_reflections(cells)
            ]
    return []


def _is_whole(window: _Window, cells: list[_Cell]) -> bool:
    return _are_reflections(cells[_SETTINGS:]) and _points(window, cells) is not None


def _after_one_line(rows: list[list[_Cell]]) -> Iterator[_Waveform]:
    """The date, Vp, the start, the length, the points, the averages and the waveforms."""
    window, is_dated = None, False
    for row in rows:
        if len(row) == _PCTDR_SETTINGS and (row[0].value or 0) > _EARLIEST_DATE:
            window = _window([row[place] for place in (5, 1, 4, 2, 3)])
            is_dated = is_dated or window is not None
        elif is_dated and len(row) > _PCTDR_SETTINGS:
            yield _Waveform(window, row[0].line, row[1:])


def _column(waveform: _Waveform, number: int) -> RawColumn:
    window, name = waveform.window, f"waveform {number}"
    values = np.array([cell.value for cell in waveform.cells], dtype=float)
    error = _fault(waveform, values)
    if error or window is None:
        return RawColumn(name, number, "signal", fault=error, clock="header")
    distance = window.start + np.linspace(0, window.length, window.points)
    t = 2 * distance / (window.velocity * _LIGHT)
    return RawColumn(name, number, "signal", t, values, clock="header")


def _fault(waveform: _Waveform, values: Array) -> InputError | None:
    remedy = "Save it again, or choose another under `columns` in the problem."
    if waveform.window is None:
        return fault(f"The settings of this TDR waveform are damaged. {remedy}", waveform.line)
    if text := next((cell for cell in waveform.cells if cell.value is None), None):
        return fault(f"{quote(text.text)} is not a number. Correct it.", text.line)
    if len(waveform.cells) != waveform.window.points:
        return fault(
            f"The TDR waveform that starts here has {len(waveform.cells)} points, but its "
            f"settings say {waveform.window.points}. {remedy}",
            waveform.line,
        )
    if (largest := np.fmax.reduce(np.abs(mark_gaps(values)))) > _LARGEST_REFLECTION:
        cause = f"The TDR waveform that starts here reaches {largest:.3g}, so it is damaged."
        return fault(f"{cause} {remedy}", waveform.line)
    return None
