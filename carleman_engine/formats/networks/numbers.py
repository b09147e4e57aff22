"""Lines of numbers in a network's file, with any separator and either decimal mark."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.cells import Mark, parse_cell
from carleman_engine.formats.tables.dialect import is_blank
from carleman_engine.formats.tables.encoding import split_lines
from carleman_engine.problem.spelling import quote


class NumberLine(NamedTuple):
    number: int
    text: str


def unquoted(line: str) -> str:
    """Without the quotes and the empty cells that a spreadsheet adds."""
    if '"' in line:
        line = re.sub(r'",|,"', ";", line).replace('"', " ")
    return line.strip().strip(",;| \t")


def filled_lines(text: str, comment: str) -> Iterator[NumberLine]:
    for number, line in enumerate(split_lines(text), 1):
        if not is_blank(content := unquoted(line.partition(comment)[0])):
            yield NumberLine(number, content)


def words(text: str) -> list[str]:
    """A comma between digits is kept, as in S[1,1] or in a decimal number."""
    return re.sub(r"[;|]|(?<!\d),|,(?!\d)", " ", text).split()


def decimal_mark(texts: Sequence[str]) -> Mark:
    """Commas are decimal marks only if something else parts the numbers."""
    first = texts[0] if texts else ""
    is_parted = re.search(r"[^\s,][\s;|]+[^\s,]", first) and not re.search(r",\s|\s,", first)
    return "," if is_parted and not any("." in text for text in texts) else "."


def numbers_in(line: NumberLine, mark: Mark) -> list[float]:
    plain = line.text.replace(";", " ").replace("|", " ").replace(",", " " if mark == "." else ".")
    numbers = []
    for cell in plain.split():
        try:
            number = None if "_" in cell else float(cell)
        except ValueError:
            number = parse_cell(cell, ".")
        if number is None:
            raise fault(f"{quote(cell)} is not a number. Correct it, or delete it.", line.number)
        numbers.append(number)
    return numbers


def rows_of(lines: Sequence[NumberLine], size: int) -> tuple[list[list[float]], list[int]]:
    """Rows of `size` numbers, and the line on which each starts. A row may take several lines."""
    mark = decimal_mark([line.text for line in lines])
    rows: list[list[float]] = []
    starts: list[int] = []
    for line in lines:
        numbers = numbers_in(line, mark)
        if rows and len(rows[-1]) + len(numbers) <= size:
            rows[-1] += numbers
        else:
            rows.append(numbers)
            starts.append(line.number)
    require_size(rows, starts, size)
    return rows, starts


def require_size(rows: Sequence[Sequence[float]], starts: Sequence[int], size: int) -> None:
    if not rows:
        raise fault("The file has no rows of numbers. Export it again.")
    for row, start in zip(rows, starts, strict=True):
        if len(row) != size:
            raise fault(
                f"The row that starts here has {len(row)} numbers, and should have {size}. "
                "Look for a missing or extra number, here and on the next line.",
                start,
            )
