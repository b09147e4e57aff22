"""Find the column that a problem names."""

import re
from collections.abc import Sequence
from typing import Protocol

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import Role
from carleman_engine.formats.units import fold
from carleman_engine.problem.spelling import quote

_UNIT = re.compile(r"\s*(?:[(\[].*[)\]]|/.*|\sin\s.*|_[mµμuk]?(?:v|pa))$")
_PATH = re.compile(r".*[/.:]")
_LISTED = 12
_SIGNALS = ("signal", "spare")


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def number(self) -> int | None: ...

    @property
    def role(self) -> Role: ...


def find_signal(columns: Sequence[Named], wanted: str | int, pointer: str) -> int:
    """Its place. `wanted` is a name, or a number from 1 among all columns, the time included."""
    found = []
    if isinstance(wanted, str):
        # What follows a slash in `wanted` is a channel of a group, and must not be cut as a unit.
        for spell in (str.strip, fold) if "/" in wanted else (str.strip, fold, _without_unit):
            key = spell(wanted)
            found = [k for k, c in enumerate(columns) if c.name and spell(c.name) == key]
            if found:
                break
        found = found or [k for k, c in enumerate(columns) if _is_last_part(wanted, c.name)]
    if not found:
        found = [k for k, c in enumerate(columns) if str(c.number) == str(wanted).strip()]
    shown = quote(wanted) if isinstance(wanted, str) else wanted
    if len(found) != 1:
        cause = f"{len(found)} columns named {shown}" if found else f"no column {shown}"
        raise InputError.at(pointer, f"The measurement has {cause}. {choices(columns)}")
    if (role := columns[found[0]].role) not in _SIGNALS:
        cause = "is the time" if role == "time" else "holds no signal"
        raise InputError.at(pointer, f"Column {shown} {cause}. {choices(columns)}")
    return found[0]


def choices(columns: Sequence[Named]) -> str:
    return f"Give the name or number of one of its signals: {listed(columns)}."


def listed(columns: Sequence[Named]) -> str:
    signals = [column for column in columns if column.role in _SIGNALS]
    names = [
        " ".join(filter(None, [str(c.number or ""), c.name and quote(c.name)]))
        for c in signals[:_LISTED]
    ]
    return ", ".join(names) + (", ..." if len(signals) > _LISTED else "")


def called(column: Named) -> str:
    return quote(column.name) if column.name else f"column {column.number}"


def _without_unit(name: str) -> str:
    return re.sub(r"[\s_-]", "", _UNIT.sub("", fold(name)))


def _is_last_part(wanted: str, name: str) -> bool:
    """A channel goes by its own name too, without that of its group."""
    return bool(name) and fold(_PATH.sub("", name)) == fold(wanted)
