"""Turn a table's rows into numbers, a block at a time.

A compiled parser takes each block that is regular. The others go cell by cell.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from pydantic_core import from_json

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.cells import Mark, is_gap, is_number, parse_cell
from carleman_engine.formats.tables.dialect import SPACES, Dialect, has_content
from carleman_engine.formats.tables.layout import TableLayout
from carleman_engine.numerics.arrays import Array, Indices

_BLOCK_CELLS = (2**14, 2**8)
"""A block that is not regular is tried again in smaller ones, as a gap spoils only one of them."""
_FEWEST_BLOCK_LINES = 16
_DIGITS = frozenset("0123456789")


@dataclass
class TableBody:
    values: Array
    """Rows × columns. NaN stands for a gap and for text."""
    lines: Indices
    first_text: dict[int, tuple[int, str]] = field(default_factory=dict)
    """For each column that has one, the line and content of its first cell of text."""


def read_body(lines: list[str], dialect: Dialect, layout: TableLayout) -> TableBody:
    width = max(dialect.width, len(layout.header.names))
    rows = lines[layout.start : layout.stop]
    filled = np.flatnonzero(np.fromiter(map(bool, rows), bool, len(rows))) + layout.start + 1
    rows = list(filter(None, rows))
    if len(rows) * width > 4 * sum(map(len, rows)) + _BLOCK_CELLS[0]:
        raise fault(f"Most rows have far fewer than {width} cells. Save one table to a file.")
    body = TableBody(np.full((len(rows), width), np.nan), filled)
    header = layout.header
    repeats = set(lines[header.line : header.end]) if header.line is not None else set()
    kept = np.ones(len(rows), dtype=bool)
    steps = [max(cells // width, _FEWEST_BLOCK_LINES) for cells in _BLOCK_CELLS]
    for start, block in _irregular_blocks(rows, 0, steps, dialect, body):
        wanted = [row[0] in _DIGITS or (has_content(row) and row not in repeats) for row in block]
        kept[start : start + len(block)] = wanted
        if any(wanted):
            places = start + np.flatnonzero(wanted)
            _read_cells(list(compress(block, wanted)), dialect, body, places)
    if not kept.all():
        body.values, body.lines = body.values[kept], body.lines[kept]
    return body


def _irregular_blocks(
    rows: list[str], offset: int, steps: list[int], dialect: Dialect, body: TableBody
) -> Iterator[tuple[int, list[str]]]:
    """Read the regular blocks into `body`, and give the others, each with its first row."""
    step, *smaller = steps
    for first in range(0, len(rows), step):
        start, block = offset + first, rows[first : first + step]
        if _read_regular(block, dialect, body, start):
            continue
        if smaller and len(block) > smaller[0]:
            yield from _irregular_blocks(block, start, smaller, dialect, body)
        else:
            yield start, block


def _plain(text: str, mark: Mark) -> str:
    text = text.replace("−", "-").replace("D", "e").replace("d", "e")
    return text.replace(",", ".") if mark == "," else text


def _read_regular(block: list[str], dialect: Dialect, body: TableBody, start: int) -> bool:
    marks = set(dialect.marks.values())
    text, first = "\n".join(block), dialect.split(block[0])
    decimal_comma = "," in marks
    if decimal_comma and ("." in text or "." in marks or dialect.separator == ","):
        return False
    others = [index for index in range(len(first)) if index not in dialect.marks]
    if len(first) - len(others) < len(dialect.marks) or not has_content(block[0]):
        return False
    kinds = [(f"{index}", "f8" if index in dialect.marks else "U2") for index in range(len(first))]
    plain, rows = _plain(text, "," if decimal_comma else "."), slice(start, start + len(block))
    if not others and (bare := _read_bare(plain, dialect.separator, len(first))) is not None:
        body.values[rows, : len(first)] = bare
        return True
    try:
        table = np.loadtxt(
            block if plain == text else plain.split("\n"),
            dtype=kinds if others else float,
            delimiter=None if dialect.separator == SPACES else dialect.separator,
            comments=None,
            quotechar='"',
            ndmin=1 if others else 2,
        )
    except (ValueError, TypeError):
        return False
    blank = [index for index in others if index not in dialect.text_columns]
    if len(table) != len(block) or any(set(table[f"{index}"]) - {"", " "} for index in blank):
        return False
    if 0 in dialect.text_columns and not all(map(has_content, block)):
        return False
    if not others:
        body.values[rows, : len(first)] = table
        return True
    for index in dialect.marks:
        body.values[rows, index] = table[f"{index}"]
    for index in dialect.text_columns.intersection(others):
        body.first_text.setdefault(index, (int(body.lines[start]), first[index]))
    return True


def _read_bare(text: str, separator: str, width: int) -> Array | None:
    """Rows of nothing but numbers as JSON spells them, which its parser reads far faster."""
    data, between = text.encode(errors="replace"), separator.encode(errors="replace")
    if data.translate(None, b"0123456789.eE+-\n" + between):
        return None
    # A null ends each row, so a row of another width puts one out of place.
    cells = data.replace(between, b",").replace(b"\n", b",null,")
    try:
        table = np.array(from_json(b"[%b,null]" % cells), dtype=float).reshape(-1, width + 1)
    except (ValueError, OverflowError):
        return None
    is_even = len(table) == data.count(b"\n") + 1 and np.isnan(table[:, -1]).all()
    return table[:, :-1] if is_even else None


def _read_cells(block: list[str], dialect: Dialect, body: TableBody, places: Indices) -> None:
    width = body.values.shape[1]
    rows = [dialect.split(line) for line in block]
    for index in [index for index, row in enumerate(rows) if len(row) != width]:
        rows[index] = _fit_row(rows[index], width, dialect, int(body.lines[places[index]]))
    for column, cells in enumerate(zip(*rows, strict=True)):
        if column in dialect.text_columns and column in body.first_text:
            continue
        values = _parse_column(cells, dialect.marks.get(column, "."))
        if column not in body.first_text and None in values:
            index = values.index(None)
            body.first_text[column] = (int(body.lines[places[index]]), cells[index])
        body.values[places, column] = np.array(values, dtype=float)


def _fit_row(cells: list[str], width: int, dialect: Dialect, line: int) -> list[str]:
    if len(cells) > width:
        ends_in_text = width - 1 in dialect.text_columns
        if not ends_in_text and any(map(is_number, cells[width:])):
            if cells[0].strip()[:1].isalpha() and 2 * sum(map(is_number, cells)) < len(cells):
                raise fault(
                    "This is a line of text among the rows. If it is the title of a second run, "
                    "stacked below the first, save each run as a file. If not, start it with #.",
                    line,
                )
            raise fault(
                f"This row has {len(cells)} cells, where the others have {width}. Look for a "
                "decimal comma, a thousands separator, or two rows on one line.",
                line,
            )
        return cells[:width]
    lacks_a_number = len(cells) <= max(dialect.marks)
    # Nothing says which of its numbers a short row lacks, so all of it is a gap.
    if lacks_a_number and all(is_number(cell) or is_gap(cell) for cell in cells):
        return [""] * width
    return cells + [""] * (width - len(cells))


def _parse_column(cells: tuple[str, ...], mark: Mark) -> list[float | None]:
    text = "\n".join(cells)
    # float() would accept 1_000, and would not see that 1.234 is ambiguous beside decimal commas.
    if "_" in text or (mark == "," and "." in text):
        return [parse_cell(cell, mark) for cell in cells]
    values: list[float | None] = []
    for cell, plain in zip(cells, _plain(text, mark).split("\n"), strict=True):
        try:
            values.append(float(plain) if plain else math.nan)
        except ValueError:
            values.append(parse_cell(cell, mark))
    return values
