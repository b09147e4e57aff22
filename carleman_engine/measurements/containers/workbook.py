"""Excel's .xlsx. Each sheet becomes a table of text, so that the same rules read both."""

import io
import re
import zipfile
from typing import Any

from carleman_engine.errors import InputError
from carleman_engine.measurements.containers.sheet_size import SheetSize
from carleman_engine.measurements.containers.zip_archive import Archive
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.record import AnyMeasurement, FrequencyResponse
from carleman_engine.measurements.tables.reader import read_table
from carleman_engine.problem.spelling import quote

_CHOSEN_SHEETS = ("flux", "measurement")
_MOST_SHEETS = 100


def is_workbook(archive: Archive) -> bool:
    return "xl/workbook.xml" in archive.names


def read_workbook(archive: Archive) -> AnyMeasurement:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file, sheet_bytes = _repack(archive)
    workbook = CalamineWorkbook.from_filelike(file)
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    names = [name for name in names if name.strip().lower() in _CHOSEN_SHEETS] or names
    if len(names) > _MOST_SHEETS:
        raise fault(f"The workbook has {len(names)} sheets. Name the one to read 'flux'.")
    archive.budget.require(sheet_bytes)
    tables: dict[str, AnyMeasurement] = {}
    failures: list[tuple[int, str, InputError]] = []
    for name in names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        text = "\n".join("\t".join(map(_as_text, row)) for row in rows)
        archive.budget.spend(len(text))
        try:
            tables[name] = read_table(text, "\t" if rows and len(rows[0]) > 1 else None)
        except InputError as error:
            failures.append((len(rows), name, error))
        if len(tables) > 1:
            first, second = map(quote, tables)
            raise fault(
                f"The sheets {first} and {second} both hold a table. Name the one to read 'flux'."
            )
    rows_read = max(map(_count_rows, tables.values()), default=0)
    longest = max(failures, key=lambda failure: failure[0], default=None)
    # A short table on another sheet must not stand in for a record that has a fault in it.
    if longest and longest[0] > rows_read and (not tables or longest[2].faults[0].line):
        cause = longest[2].faults[0]
        detail = f"Sheet {quote(longest[1])}: {cause.detail}"
        raise InputError.at(cause.pointer, detail, cause.line, cause.column)
    if not tables:
        raise fault("The workbook has no visible sheet with a table. Check that it was saved.")
    return next(iter(tables.values()))


def _count_rows(table: AnyMeasurement) -> int:
    return len(table.frequency if isinstance(table, FrequencyResponse) else table.t)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    # A whole number must not pass as evidence that the text beside it has decimal points.
    return str(cell).removesuffix(".0")


def _repack(archive: Archive) -> tuple[io.BytesIO, int]:
    """The parts that were measured, in a new archive, and the memory that a sheet may take.

    The library would otherwise unpack streams that are longer than the archive declares.
    """
    file, size = io.BytesIO(), SheetSize()
    with zipfile.ZipFile(file, "w") as repacked:
        for name in archive.names:
            if name.startswith(("xl/", "_rels/")) and name.endswith((".xml", ".rels")):
                part = archive.read(name)
                if b"sheetData" in part or b"sst" in part:
                    size.measure(part)
                    # The library reserves room for as many strings as this claims.
                    part = re.sub(rb"uniqueCount(?=\s*=)", b"stated", part)
                repacked.writestr(name, part)
    file.seek(0)
    return file, size.memory
