"""Excel's .xlsx. Each sheet becomes a table of text, so that the same rules read both."""

import io
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.containers.sheet_size import SheetSize
from carleman_engine.formats.containers.zip_archive import Archive
from carleman_engine.formats.faults import fault, in_sheet
from carleman_engine.formats.measurement import FrequencyResponse, Survey
from carleman_engine.formats.recording import Opened, Recording
from carleman_engine.formats.selection import select
from carleman_engine.formats.tables.reader import read_table
from carleman_engine.problem.reading import ColumnRoles, Selection
from carleman_engine.problem.spelling import quote

_CHOSEN_SHEETS = ("flux", "measurement")
_MOST_SHEETS = 100


def is_workbook(archive: Archive) -> bool:
    return "xl/workbook.xml" in archive.names


def read_workbook(archive: Archive, roles: ColumnRoles | None = None) -> Opened:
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
    tables: dict[str, Opened] = {}
    unfinished: dict[str, Recording] = {}
    failures: list[tuple[int, str, InputError]] = []
    for name in names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        text = "\n".join("\t".join(map(_as_text, row)) for row in rows)
        archive.budget.spend(len(text))
        try:
            table = read_table(text, "\t" if rows and len(rows[0]) > 1 else None, roles)
            if isinstance(table, Recording):
                unfinished[name] = table
                select(table, Selection())
            tables[name] = table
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
    if longest and longest[0] > rows_read:
        _, name, cause = longest
        record = unfinished.get(name)
        # A list of settings has text in front. A record that only lacks its clock has not.
        if not tables or cause.faults[0].line or (record and record.columns[0].role != "other"):
            if record is None:
                raise in_sheet(cause, name)
            # The problem's keys may still choose a sound part of it, or give it a clock.
            return replace(record, sheet=name)
    if not tables:
        raise fault("The workbook has no visible sheet with a table. Check that it was saved.")
    return next(iter(tables.values()))


def _count_rows(table: Opened) -> int:
    if isinstance(table, FrequencyResponse):
        return len(table.frequency)
    if isinstance(table, Survey):
        return int(np.count_nonzero(~np.isnan(table.value)))
    return max(len(column.t) for column in table.columns if column.t is not None)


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
