"""The memory that a workbook's sheets will take, known before they are loaded.

A sheet is loaded as a full rectangle, and each cell gets a copy of its shared string. So a file
of two kilobytes with a value in its last cell would ask for 500 GB, and end the process.
"""

import re
from xml.parsers import expat

from carleman_engine.formats.containers.budget import Damage

_BYTES_PER_CELL = 64
_REFERENCE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")


class SheetSize:
    def __init__(self) -> None:
        self._largest_area = 0
        self._text_cells = 0
        self._longest_string = 0

    @property
    def memory(self) -> int:
        return _BYTES_PER_CELL * self._largest_area + self._text_cells * self._longest_string

    def measure(self, part: bytes) -> None:
        row = column = rows = columns = string_start = depth = 0
        parser = expat.ParserCreate()

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, rows, columns, string_start, depth
            tag = tag.rpartition(":")[2]
            if tag == "row":
                row, column = int(attributes.get("r", row + 1)), 0
            elif tag == "c":
                column += 1
                self._text_cells += attributes.get("t") == "s"
                if "r" in attributes:
                    cell_row, column = _position(attributes["r"])
                    row = max(row, cell_row)
            elif tag in ("v", "is", "f"):  # A cell that only has a style takes no room.
                rows, columns = max(rows, row, 1), max(columns, column, 1)
            elif tag == "si":
                string_start = string_start if depth else parser.CurrentByteIndex
                depth += 1

        def end(tag: str) -> None:
            nonlocal depth
            if tag.rpartition(":")[2] == "si":
                depth -= 1
                length = parser.CurrentByteIndex - string_start
                self._longest_string = max(self._longest_string, length)

        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.Parse(part, True)
        self._largest_area = max(self._largest_area, rows * columns)


def _position(reference: str) -> tuple[int, int]:
    found = _REFERENCE.fullmatch(reference)
    if found is None:
        raise Damage("a cell has no valid address")
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]), column


def _refuse_doctype(*_: object) -> None:
    raise Damage("a sheet declares a document type")
