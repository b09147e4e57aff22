"""Which column of a survey's table is which: by its header, or as the problem says."""

import re
from dataclasses import dataclass

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency_names import (
    HERTZ,
    frequency_unit,
    has_word,
    part_named,
    spelled,
)
from carleman_engine.formats.surveys.normal_form import IN_TIME
from carleman_engine.formats.tables.header import Header
from carleman_engine.formats.units import fold
from carleman_engine.problem.reading import ROLES_EXAMPLE, ColumnRoles
from carleman_engine.problem.spelling import quote, suggestion

_ENDS = {
    "source": "sources?|src|transmitters?|emitters?|tx|shots?",
    "sensor": "sensors?|receivers?|rx|rec|rcv",
}
_BACKGROUND = "background|bg|incident|inc|empty"
_NUMBER = r"(?:[ _.]*(?:no|nr|num|number|id|idx|index|#))?\W*"
_LENGTH_UNIT = re.compile(r"[(\[/_ ] ?(mm|cm|km|[uµμ]m|nm)[)\]]?$")


@dataclass(frozen=True)
class Roles:
    """Columns, from 0. A source or a sensor has one for its number, or one for each axis."""

    source: tuple[int, ...]
    sensor: tuple[int, ...]
    frequency: int
    value: tuple[int, ...]
    """The real and the imaginary part, as for `background`, which may have none."""
    background: tuple[int, ...]
    hertz: float
    """In the unit that the header gives the frequency."""

    @property
    def columns(self) -> tuple[int, ...]:
        return (*self.source, *self.sensor, self.frequency, *self.value, *self.background)


def roles_in_header(header: Header) -> Roles | None:
    """None unless it names a source, a sensor and a frequency."""
    names = [name.text for name in header.names]
    source, sensor = (_columns_of(words, names) for words in _ENDS.values())
    if not source or not sensor:
        return None
    parts = {
        column: "frequency" if fold(name) == "f" else part_named(name)
        for column, name in enumerate(names)
        if column not in source + sensor
    }
    frequency = [column for column, part in parts.items() if part == "frequency"]
    if not frequency:
        return None

    def pair(is_background: bool) -> list[list[int]]:
        own = [k for k in parts if has_word(names[k], _BACKGROUND) == is_background]
        return [[k for k in own if parts[k] == part] for part in ("real", "imaginary")]

    value, background = pair(False), pair(True)
    if {len(frequency), *map(len, value)} != {1} or {*map(len, background)} not in ({0}, {1}):
        raise fault(
            "The header names a source, a sensor and a frequency, but not one real and one "
            "imaginary part. Name the columns source, sensor, frequency, real and imaginary, or "
            f"give their roles in the problem: {ROLES_EXAMPLE}.",
            None if header.line is None else header.line + 1,
        )
    _refuse_other_lengths(header, source, sensor)
    whole, empty = ((*real, *imaginary) for real, imaginary in (value, background))
    return Roles(source, sensor, frequency[0], whole, empty, _hertz(header, frequency[0]))


def without_roles(header: Header) -> InputError:
    """For a table that must be a survey, and whose header does not show one."""
    names = [name.text for name in header.names]
    is_timed = any(name.role == "time" for name in header.names)
    if is_timed and _columns_of(_ENDS["source"], names):
        return fault(IN_TIME)
    return InputError.at(
        "/problem/columns",
        "An open medium in 2D or 3D needs a survey over frequency, and this table's header does "
        "not name a source, a sensor, a frequency, a real and an imaginary part. Say which column "
        f"is which: {ROLES_EXAMPLE}.",
    )


def stated_roles(stated: ColumnRoles, header: Header, width: int) -> Roles:
    if stated.frequency is None:
        raise InputError.at("/problem/columns/t", IN_TIME)
    names, taken = [fold(name.text) for name in header.names], dict[int, str]()

    def find(role: str, wanted: int | str) -> int:
        pointer = f"/problem/columns/{role}"
        if isinstance(wanted, str) and names.count(fold(wanted)) != 1:
            hint = suggestion(wanted, [name.text for name in header.names])
            raise InputError.at(
                pointer,
                f"The table has no single column named {quote(wanted)}. "
                + (hint or "Give its number, counted from 1."),
            )
        column = wanted - 1 if isinstance(wanted, int) else names.index(fold(wanted))
        if column >= width:
            detail = f"The table has only {width} columns, so none is number {wanted}."
            raise InputError.at(pointer, f"{detail} Count them from 1.")
        if column in taken:
            detail = f"Column {column + 1} is already the {taken[column]}. Give each one role."
            raise InputError.at(pointer, detail)
        taken[column] = role
        return column

    def each(role: str) -> tuple[int, ...]:
        return tuple(find(role, wanted) for wanted in getattr(stated, role) or ())

    source, sensor, frequency = each("source"), each("sensor"), find("frequency", stated.frequency)
    _refuse_other_lengths(header, source, sensor)
    hertz = _hertz(header, frequency, is_stated=True)
    return Roles(source, sensor, frequency, each("value"), each("background"), hertz)


def _columns_of(words: str, names: list[str]) -> tuple[int, ...]:
    """Its coordinates if the table has them, and else its number."""
    own = [column for column, name in enumerate(names) if has_word(name, words)]
    axes = [[k for k in own if has_word(names[k], axis)] for axis in "xyz"]
    if len(axes[0]) == len(axes[1]) == 1 and len(axes[2]) <= 1:
        return tuple(column for axis in axes for column in axis)
    numbers = [k for k in own if re.fullmatch(rf"\W*(?:{words}){_NUMBER}", spelled(names[k]))]
    return tuple(numbers) if len(numbers) == 1 else ()


def _with_unit(header: Header, column: int) -> str:
    below = header.units[column] if column < len(header.units) else ""
    return f"{header.name(column).text} {below}".strip()


def _refuse_other_lengths(header: Header, *ends: tuple[int, ...]) -> None:
    for column in (column for columns in ends if len(columns) > 1 for column in columns):
        if found := _LENGTH_UNIT.search(name := _with_unit(header, column)):
            raise fault(
                f"{quote(name)} is in {found[1]}, and coordinates are not converted. Give them in "
                "the unit of the problem's domain, and leave the unit out of the header."
            )


def _hertz(header: Header, column: int, *, is_stated: bool = False) -> float:
    """A column that the problem points at may have any name."""
    name = _with_unit(header, column)
    unit = frequency_unit(name)
    if unit is None and not is_stated:
        raise fault(
            f"The unit of {quote(name)} is not clear. Name the column 'frequency (Hz)', or with "
            f"another of {', '.join(HERTZ)}."
        )
    return HERTZ[unit or "Hz"]
