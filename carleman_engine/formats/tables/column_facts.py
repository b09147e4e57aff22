"""What the names and the numbers of a table say about each of its columns."""

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.evidence import (
    could_be_clock,
    is_counter,
    rises,
)
from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.dialect import Dialect
from carleman_engine.formats.tables.header import Header


class ColumnFacts:
    def __init__(self, header: Header, body: TableBody, dialect: Dialect) -> None:
        self.dialect = dialect
        self.header = header
        self.body = body
        self.values = body.values
        self.filled = np.isfinite(body.values).mean(axis=0)
        numeric = np.flatnonzero(self.filled >= 0.5).tolist()
        self.numeric_span = (numeric[0], numeric[-1]) if numeric else (0, 0)

    def named(self, role: str, among: list[int]) -> list[int]:
        return [column for column in among if self.header.name(column).role == role]

    def is_numeric(self, column: int) -> bool:
        return bool(self.filled[column] >= 0.5)

    def is_present(self, column: int) -> bool:
        """Not an empty margin, nor settings beside the first rows, as in a Tektronix file."""
        name = self.header.name(column)
        if name.role in ("time", "flux") or self.is_numeric(column):
            return True
        if self.header.setting(name.text.lower()) is not None:
            return False
        before, after = column > self.numeric_span[0], column < self.numeric_span[1]
        has_text = column in self.body.first_text
        has_numbers = bool(self.filled[column] > 0)
        if "=" in name.text and not has_numbers:
            return False
        return bool(name.text) or (before and (has_numbers or (has_text and after)))

    def fault_at(self, column: int, detail: str) -> InputError:
        line = self.header.line
        return fault(detail, int(self.body.lines[0]) if line is None else line + 1, column + 1)

    def is_index(self, column: int) -> bool:
        """One that has a name may lack rows, or start again with another run."""
        values, name = self.values[:, column], self.header.name(column)
        is_named = name.role == "index" or (name.role == "x" and self.header.is_beside_names)
        is_ordered = rises(values) or (self.header.clock is not None and could_be_clock(values))
        return is_counter(values) or (is_named and is_ordered and not np.nansum(values % 1))
