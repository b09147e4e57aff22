"""Find where a table's rows begin and end, between its preamble and its footer."""

from dataclasses import dataclass
from itertools import islice

from carleman_engine.formats.tables.cells import is_gap, is_number, parse_cell
from carleman_engine.formats.tables.dialect import SPACES, Dialect, has_content, is_blank
from carleman_engine.formats.tables.header import Header, find_header
from carleman_engine.formats.tables.times_of_day import is_time_of_day

_RUN = 3
_HEADER_REACH = 12


@dataclass(frozen=True)
class TableLayout:
    header: Header
    start: int
    stop: int
    """`lines[start:stop]` are the rows."""


def find_layout(lines: list[str], dialect: Dialect) -> TableLayout:
    first, start = _first_rows(lines, dialect)
    filled = (index for index in range(start - 1, -1, -1) if not is_blank(lines[index]))
    above = list(islice(filled, _HEADER_REACH))
    header = find_header(lines, above, dialect)
    # A row with a fault in it must reach the parser, and not pass as part of the preamble.
    if header.end is not None:
        faulty = [
            index
            for index in above
            if index >= header.end and _has_number(lines[index], dialect, every_column=True)
        ]
        start = min(faulty, default=start)
    else:
        start = first
        for index in (index for index in above if index < first):
            if not _has_number(lines[index], dialect, every_column=False):
                break
            start = index
        start += _is_numbered_header(lines, start, dialect)
    return TableLayout(header, start, _stop(lines, start, dialect))


def _is_row(line: str, dialect: Dialect) -> bool:
    cells = dialect.split(line)
    if len(cells) <= max(dialect.marks) or any(map(is_number, cells[dialect.width :])):
        return False
    if dialect.times_of_day == 0 and not (is_time_of_day(cells[0]) or is_gap(cells[0])):
        return False
    return all(is_number(cells[index]) or is_gap(cells[index]) for index in dialect.marks)


def _first_rows(lines: list[str], dialect: Dialect) -> tuple[int, int]:
    """The first row of numbers, and the first that begins a run of them."""
    first, longest = None, (0, 0)
    run = start = 0
    for index, line in enumerate(lines):
        if not has_content(line):
            continue
        if not _is_row(line, dialect):
            run = 0
            continue
        first = index if first is None else first
        start, run = start if run else index, run + 1
        longest = max(longest, (run, -start))
        if run == _RUN:
            break
    return first or 0, -longest[1]


def _has_number(line: str, dialect: Dialect, every_column: bool) -> bool:
    """In any column of numbers, or else in the first one of a line as wide as a row."""
    if not has_content(line):
        return False
    cells = dialect.split(line)
    timed = dialect.times_of_day
    has_time = timed is not None and timed < len(cells) and is_time_of_day(cells[timed])
    if not every_column and timed == 0:
        return has_time
    if every_column:
        return (has_time and not cells[0].strip(' "')[:1].isalpha()) or any(
            is_number(cells[index]) for index in dialect.marks if index < len(cells)
        )
    wide_enough = dialect.separator != SPACES and len(cells) >= max(dialect.width, 2)
    return wide_enough and is_number(cells[min(dialect.marks)])


def _is_numbered_header(lines: list[str], start: int, dialect: Dialect) -> bool:
    """pandas names the columns of a bare array 0, 1, 2, which looks like a row."""
    cells = [cell.strip() for cell in dialect.split(lines[start])][: dialect.width]
    names = cells[1:] if cells[:1] == [""] else cells
    if len(names) < 2 or names != [str(number) for number in range(len(names))]:
        return False
    if len(cells) > 2:
        return True
    # "0,1" is also a sample: the flux is 1 at t = 0. Then the next ones continue from it.
    rows = [dialect.split(line) for line in lines[start + 1 : start + 12]]
    mark = dialect.marks.get(1, ".")
    values = [parse_cell(row[1], mark) for row in rows if len(row) > 1 and is_number(row[1])]
    flux = [value for value in values if value is not None]
    return len(flux) > 1 and abs(flux[0] - 1) > 2 * (max(flux) - min(flux))


def _stop(lines: list[str], start: int, dialect: Dialect) -> int:
    for index in range(len(lines) - 1, start, -1):
        line = lines[index]
        if not has_content(line):
            continue
        cells = dialect.split(line)
        cut_short = dialect.separator != SPACES or len(cells) > 1 or not line.strip().isdigit()
        only_numbers = cut_short and all(is_number(cell) or is_gap(cell) for cell in cells)
        if only_numbers or _is_row(line, dialect) or _has_number(line, dialect, False):
            return index + 1
    return start + 1
