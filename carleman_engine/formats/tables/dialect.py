"""Find a table's separator, its columns of numbers and their decimal marks, from a few lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.cells import Mark, is_gap, is_number, proven_mark
from carleman_engine.formats.tables.times_of_day import is_time_of_day

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
"""In order of preference, where two fit equally well."""

_SAMPLED_LINES = 48
_COMMENT = re.compile(r"\s*(?:#(?!(?i:n/?[adv]\b|[a-z/0]+[!?]))|%(?!(?i:nan|inf)\b)|//|!)[#%]*")
_BLANK = re.compile(r"""[-\s,;|"'=_+:`]*""")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"[^"]*"|\S+')
_MOST_CELLS = 200_000


def is_blank(line: str) -> bool:
    """Bare separators and ruled lines count as blank."""
    return _BLANK.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def has_content(line: str) -> bool:
    return not (is_blank(line) or is_comment(line))


def uncomment(line: str) -> str:
    found = _COMMENT.match(line)
    return line[found.end() :] if found else line


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    if separator == SPACES:
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


@dataclass(frozen=True)
class Dialect:
    separator: str
    width: int
    """Up to the last column that is mostly filled."""
    marks: dict[int, Mark]
    """The columns that mostly hold numbers, with their decimal marks."""
    text_columns: frozenset[int]
    times_of_day: int | None = None
    """The first column of them."""

    def split(self, line: str) -> list[str]:
        return split(line, self.separator)

    def join(self, cells: list[str]) -> str:
        quoted = (f'"{cell}"' if self.separator in cell else cell for cell in cells)
        return self.separator.join(quoted)


def find_dialect(lines: list[str], separator: str | None) -> Dialect:
    if separator is None and (declared := _SEPARATOR_LINE.match(lines[0])):
        separator = declared[1] if declared[1] != '"' else None
    sample = _sample(lines)
    present = [mark for mark in SEPARATORS if mark == SPACES or any(mark in s for s in sample)]
    fits = {
        candidate: _fit(sample, candidate) for candidate in ([separator] if separator else present)
    }
    best = max(fits, key=lambda candidate: fits[candidate][0])
    rows = fits[best][1]
    if not rows:
        raise fault(
            "The file has no rows of numbers. It needs a column of times and a column of flux, "
            "as plain numbers without units."
            if any(map(str.strip, lines))
            else "The file is empty. Export it again."
        )
    return _describe(best, rows)


def _sample(lines: list[str]) -> list[str]:
    """Lines from all over the file, so that neither a preamble nor a footer decides."""
    stride = -(-len(lines) // _SAMPLED_LINES)
    found = (
        next(filter(has_content, lines[start : start + stride]), None)
        for start in range(0, len(lines), stride)
    )
    sample = [line for line in found if line is not None]
    if len(sample) < _SAMPLED_LINES // 4:
        sample = list(islice(filter(has_content, lines), _SAMPLED_LINES)) + sample * (stride > 1)
    return sample


def _fit(sample: list[str], separator: str) -> tuple[tuple[bool, float], list[list[str]]]:
    """How well a separator cuts the lines into equally many numbers, and those rows."""
    rows = [split(line, separator) for line in sample]
    if any(len(row) > _MOST_CELLS for row in rows):
        raise fault(f"A line has over {_MOST_CELLS} cells. Put each time on a line of its own.")
    counted = [(row, sum(map(is_number, row))) for row in rows]
    # Or "12:00:00,5;1,25" would be cut at its decimal commas.
    counted = [(row, n and n + sum(map(is_time_of_day, row))) for row, n in counted]
    several = [(row, count) for row, count in counted if count > 1]
    is_table = len(several) > 1 or 2 * len(several) >= len(rows) > 0
    # Above one column of samples, settings with two numbers do not make a table.
    lone = sum(count == 1 and sum(bool(c.strip()) for c in row) == 1 for row, count in counted)
    is_table = is_table and 2 * lone <= len(rows)
    counted = several if is_table else [(row, count) for row, count in counted if count]
    if not counted:
        return (False, 0.0), []
    widths = Counter(len(row) for row, _ in counted)
    width = max(widths, key=lambda width: (widths[width], width))
    typical = [(row, count) for row, count in counted if len(row) == width]
    score = sum(count / sum(1 for cell in row if cell.strip()) for row, count in typical)
    return (is_table and 4 * len(several) >= len(rows), score), [row for row, _ in typical]


def _describe(separator: str, rows: list[list[str]]) -> Dialect:
    proofs: dict[int, set[Mark]] = {}
    text_columns, width, timed = set(), 0, []
    for index, cells in enumerate(zip(*rows, strict=True)):
        numbers = list(filter(is_number, cells))
        if 2 * sum(1 for cell in cells if cell.strip()) >= len(cells):
            width = index + 1
        # A further run at the right may be much shorter than the first.
        is_short_run = proofs and index == width and numbers == list(cells[: len(numbers)])
        is_short_run = is_short_run and len(numbers) == sum(map(bool, map(str.strip, cells))) > 2
        width += bool(is_short_run)
        if 2 * len(numbers) >= len(cells) or is_short_run:
            proofs[index] = {mark for mark in map(proven_mark, numbers) if mark}
        elif 2 * (len(cells) - len(numbers) - sum(map(is_gap, cells))) > len(cells):
            text_columns.add(index)
            timed += [index] * (2 * sum(map(is_time_of_day, cells)) > len(cells))
    if not proofs:
        raise fault("No column holds mostly numbers. Save the times and the flux as two columns.")
    everywhere = set().union(*proofs.values())
    marks: dict[int, Mark] = {
        index: "," if (own or everywhere) == {","} else "." for index, own in proofs.items()
    }
    return Dialect(separator, width, marks, frozenset(text_columns), min(timed, default=None))
