"""Find the names of the columns and the unit of time in the lines above a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency_names import is_spectrum_unit, part_named
from carleman_engine.formats.names import Name, interpret
from carleman_engine.formats.stated_clock import (
    Setting,
    StatedClock,
    is_clock_setting,
    stated_clock,
)
from carleman_engine.formats.tables.cells import is_number, parse_cell
from carleman_engine.formats.tables.dialect import (
    SPACES,
    Dialect,
    is_comment,
    split,
    uncomment,
)
from carleman_engine.formats.tables.preamble import REACH
from carleman_engine.formats.units import time_unit

_LABEL = re.compile(r"^\s*(?:columns?|fields|variables|header)\s*[:=]\s*", re.IGNORECASE)
_NAME_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]{0,40}[)\]]| / \S+| in \S+)?')
_BETWEEN_LONG_NAMES = [
    re.compile(r"\s{2,}|\t|(?<=\)) (?=[^\W\d])"),
    re.compile(r"\s{2,}|\t|(?<=[)\d]) (?=[^\W\d])"),
    re.compile(r",(?! )(?![^()]{0,99}\))"),
]
"""COMSOL leaves one space after a long name, such as "p (Pa), Point: (0, 1)", or a bare comma."""
_PADDED = 24
"""The width to which COMSOL pads a shorter name, before the space."""
_UNIT_SETTING = re.compile(
    r"""\W*(?:time|t|x|h|horizontal)[ _-]?(?:axis )?units?["\s:=,;]+([^\s",;]+)""", re.IGNORECASE
)
_CLOCK_READING = re.compile(r"\d:\d\d")
_DIRTY_NUMBER = re.compile(r"\d[.,]\d")
_LONGEST_UNIT = len("deg")


@dataclass(frozen=True)
class Header:
    names: list[Name] = field(default_factory=list)
    line: int | None = None
    """The index of the line with the names."""
    end: int | None = None
    """The index of the line after the names and the units."""
    units: list[str] = field(default_factory=list)
    """The row of units, if there is one."""
    stated_unit: str | None = None
    """The unit of time, where the preamble states it apart from any column."""
    settings: tuple[Setting, ...] = ()
    """What the preamble says of the clock."""

    def name(self, column: int) -> Name:
        return self.names[column] if column < len(self.names) else interpret("")

    def unit_of_time(self, column: int) -> str | None:
        below = self.units[column] if column < len(self.units) else ""
        return time_unit(self.name(column).unit or below)

    def setting(self, name: str) -> float | None:
        """A number that stands below its name, as "Increment" does in a Rigol file."""
        cell = self._below_names.get(name, "")
        return parse_cell(cell, ".") if is_number(cell) else None

    @property
    def is_beside_names(self) -> bool:
        return self.setting("increment") is not None

    @cached_property
    def clock(self) -> StatedClock | None:
        settings = self.settings
        if (step := self.setting("increment")) is not None and step > 0:
            settings = (Setting("start", self.setting("start") or 0.0), Setting("step", step))
        return stated_clock(settings, time_unit(self.stated_unit or ""))

    @cached_property
    def _below_names(self) -> dict[str, str]:
        return dict(zip((name.text.lower() for name in self.names), self.units, strict=False))


def find_header(lines: list[str], above: list[int], dialect: Dialect) -> Header:
    """`above` are the indices of the filled lines above the rows, nearest first."""
    stated = _stated_unit(lines, above)
    cut = ((index, _names(lines[index], dialect)) for index in above)
    candidates = [(index, None if _sets_clock(names or []) else names) for index, names in cut]
    aligned = [(index, names) for index, names in candidates if names]
    for roles in ({"time"}, {"clock"}):
        for index, names in aligned:
            timed = any(name.role in roles for name in names)
            # Further up, "Time,12:30" or "Time,5" is a setting of the instrument.
            setting = index != above[0] and (
                any(name.text[:1].isdigit() for name in names)
                or ("clock" in roles and _UNIT_SETTING.match(lines[index][:200]))
            )
            if timed and not setting and not _CLOCK_READING.search(lines[index]):
                index, names = _above_units(index, names, candidates)
                return _with_units(lines, index, names, above, dialect, stated)
    for index, names in aligned:
        if _names_a_spectrum(names):
            below = ((k, dialect.split(uncomment(lines[k]))) for k in sorted(above) if k > index)
            with_units = ((k, cells) for k, cells in below if any(map(is_spectrum_unit, cells)))
            last, units = next(with_units, (index, []))
            return Header(names, index, last + 1, units, stated)
    if above:
        _refuse_too_few_names(lines[above[0]], above[0], dialect)
    # With no name that is known, the names are the upper of up to two rows of words.
    for index, words in reversed(candidates[:2]):
        if not words or any(is_number(name.text) for name in words):
            continue
        header = _with_units(lines, index, words, above, dialect, stated)
        is_above_faulty_row = _is_faulty_row(candidates[0][1]) and index != above[0]
        if index == above[0] or header.units or is_above_faulty_row:
            return header
    return Header(stated_unit=stated)


def _sets_clock(cells: list[Name]) -> bool:
    """In "t0,-125 ms" the unit is that of a setting, and makes no column a time."""
    has_value = len(cells) > 1 and re.match(r"[-+−]?\.?\d", cells[1].text)
    return bool(has_value) and is_clock_setting(cells[0].text)


def _is_faulty_row(cells: list[Name] | None) -> bool:
    """All but one of three or more cells are numbers. A setting has one number, or a label."""
    texts = [cell.text for cell in cells or () if not is_number(cell.text)]
    return len(cells or ()) > 2 and len(texts) == 1 and bool(_DIRTY_NUMBER.search(texts[0]))


def _above_units(
    index: int, names: list[Name], candidates: list[tuple[int, list[Name] | None]]
) -> tuple[int, list[Name]]:
    """In "X,CH1" above "Second,Volt" the lower line tells the time, and the upper has the names."""
    timed = [column for column, name in enumerate(names) if time_unit(name.text)]
    upper = next(((k, words) for k, words in candidates if k < index), (index, None))
    if len(timed) == 1 and upper[1] and len(upper[1]) > timed[0]:
        over_time = upper[1][timed[0]]
        if over_time.role in ("x", "clock") or over_time.text.lower() in ("", "source"):
            return upper[0], upper[1]
    return index, names


def _names_a_spectrum(names: list[Name]) -> bool:
    """A row of units, such as "Hz, dB, deg", is not the names if they stand above it."""
    parts = {part_named(name.text) for name in names if len(name.text) > _LONGEST_UNIT}
    parts |= {part for name in names if (part := part_named(name.text)) in ("real", "imaginary")}
    has_settings = any(is_number(name.text) for name in names)
    return not has_settings and ({"real", "imaginary"} <= parts or {"frequency", "phase"} <= parts)


def _splittings(line: str, dialect: Dialect) -> Iterator[list[str]]:
    """A header in a comment is often separated otherwise than the rows."""
    text = _LABEL.sub("", uncomment(line))
    if dialect.separator != SPACES:
        if not re.match(r"\s*#\s*" + re.escape(dialect.separator), line):
            yield dialect.split(text)
        yield dialect.split(line)
    if dialect.separator == SPACES or is_comment(line):
        yield re.split(r"\s{2,}|\t", text.strip())
        yield from (split(text, separator) for separator in ",;")
        yield _NAME_WITH_UNIT.findall(text)
        for boundary in _BETWEEN_LONG_NAMES:
            cells = boundary.split(text.strip())
            if max(map(len, cells)) >= _PADDED and any(interpret(c).role == "time" for c in cells):
                yield cells
    elif dialect.separator not in text:
        yield from (split(text, separator) for separator in ",;\t")


def _trimmed(cells: list[str], width: int) -> list[str]:
    last = max((index for index, cell in enumerate(cells) if cell.strip()), default=-1)
    return cells[: max(last + 1, width)]


def _names(line: str, dialect: Dialect) -> list[Name] | None:
    """One name for each column, or None if the line cannot be cut so."""
    splittings = [_trimmed(cells, dialect.width) for cells in _splittings(line, dialect)]
    exact = [cells for cells in splittings if len(cells) == dialect.width]
    if exact:
        return [interpret(cell) for cell in exact[0]]
    if is_comment(line) and (names := _up_to_time(line, dialect)):
        return names
    for cells in splittings:
        # R and pandas leave the column of row numbers without a name.
        names = [interpret(cell) for cell in cells]
        if len(cells) == dialect.width - 1 > 1 and any(name.role == "time" for name in names):
            return [Name("", "index", None), *names]
    if dialect.separator != SPACES and len(splittings[0]) > dialect.width:
        return [interpret(cell) for cell in splittings[0]]
    return None


def _up_to_time(line: str, dialect: Dialect) -> list[Name] | None:
    """Long names may run together. Those in front, which are padded, still tell the time."""
    *padded, _ = re.split(r"\s{2,}|\t", uncomment(line).strip())
    names = [interpret(cell) for cell in takewhile(lambda cell: len(cell) <= _PADDED, padded)]
    timed = next((k for k, name in enumerate(names[: dialect.width]) if name.role == "time"), None)
    if timed is None or len(padded) >= dialect.width or any(is_number(n.text) for n in names):
        return None
    return names[: timed + 1] + [interpret("")] * (dialect.width - timed - 1)


def _with_units(
    lines: list[str],
    line: int,
    names: list[Name],
    above: list[int],
    dialect: Dialect,
    stated: str | None,
) -> Header:
    timed = {index for index, name in enumerate(names) if name.role == "time"}
    has_settings = any(name.text.lower() == "increment" for name in names)
    for index in sorted(index for index in above if index > line):
        cells = [name.text for name in _names(lines[index], dialect) or ()]
        cells = cells or [cell.strip() for cell in dialect.split(uncomment(lines[index]))]
        units = (cell for column, cell in enumerate(cells) if column in timed or not timed)
        if has_settings or any(map(_is_unit, units)):
            return Header(names, line, index + 1, cells, stated)
    return Header(names, line, line + 1, [], stated)


def _is_unit(cell: str) -> bool:
    """A unit of time, something in brackets, or what is left of a garbled "µs"."""
    garbled = re.fullmatch(r"[^\W\d]{0,2}\W{0,2}s", cell) and not cell.replace("?", "µ").isascii()
    other = re.fullmatch(r"[(\[].*[)\]]|(?i:sequence|[kmgt]?hz|rad/s)", cell)
    return bool(time_unit(cell) or garbled or other)


def unit_among_settings(lines: list[str]) -> str | None:
    found = (_UNIT_SETTING.match(line[:200]) for line in reversed(lines))
    return next((setting[1] for setting in found if setting), None)


def _stated_unit(lines: list[str], above: list[int]) -> str | None:
    if not above:
        return None
    if unit := unit_among_settings(lines[max(above[0] - REACH, 0) : above[0] + 1]):
        return unit
    # COMSOL's names hold spaces and commas, but the first still gives the time and its unit.
    text = _LABEL.sub("", uncomment(lines[above[0]])).strip()
    first = _NAME_WITH_UNIT.match(text)
    if first and not re.match(r"\s*[:=]", text[first.end() :]):
        name = interpret(first[0])
        if name.role == "time" and name.unit and time_unit(name.unit):
            return name.unit
    return None


def _refuse_too_few_names(line: str, index: int, dialect: Dialect) -> None:
    names = [interpret(cell) for cell in _trimmed(dialect.split(uncomment(line)), 0)]
    known = {"time", "flux"} <= {name.role for name in names}
    if dialect.separator != SPACES and not is_comment(line) and known:
        raise too_few_names(len(names), index, dialect)


def too_few_names(count: int, index: int, dialect: Dialect) -> Exception:
    hint = (
        " If the commas are also decimal marks, save the file with semicolons between the cells."
        if dialect.separator == ","
        else ""
    )
    return fault(
        f"The header has {count} names, but the rows have {dialect.width} cells. "
        f"Name every column.{hint}",
        index + 1,
    )
