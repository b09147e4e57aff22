"""Faults of a measurement. The place is in the text too, for those who see only the text."""

from carleman_engine.errors import InputError

POINTER = "/measurement"


def fault(detail: str, line: int | None = None, column: int | None = None) -> InputError:
    if line is not None:
        detail = f"Line {line}{'' if column is None else f', column {column}'}: {detail}"
    return InputError.at(POINTER, detail, line, column)
