"""Faults of a measurement. The place is in the text too, for those who see only the text."""

from carleman_engine.errors import InputError
from carleman_engine.problem.spelling import quote

POINTER = "/measurement"


def fault(detail: str, line: int | None = None, column: int | None = None) -> InputError:
    if line is not None:
        detail = f"Line {line}{'' if column is None else f', column {column}'}: {detail}"
    return InputError.at(POINTER, detail, line, column)


def array_fault(name: str, detail: str) -> InputError:
    return InputError.at(f"{POINTER}/{name}", detail)


def too_many(limit: int, things: str = "variables") -> InputError:
    return fault(f"The file has over {limit:,} {things}. Save only the record.")


def in_sheet(error: InputError, sheet: str) -> InputError:
    cause = error.faults[0]
    detail = f"Sheet {quote(sheet)}: {cause.detail}"
    return InputError.at(cause.pointer, detail, cause.line, cause.column)
