"""Tables over frequency: a real and an imaginary part, or a magnitude and a phase."""

import re
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.frequency import COLUMNS, normalise_response, refuse_stray_unit
from carleman_engine.formats.frequency_names import (
    HERTZ,
    Part,
    cut_into_names,
    frequency_unit,
    has_only_words,
    has_word,
    is_placeholder,
    mentions_polar,
    part_named,
    spelled,
)
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.networks.parameters import (
    Entry,
    entry_named,
    matrices,
    without_undriven_port,
)
from carleman_engine.formats.tables.body import TableBody
from carleman_engine.formats.tables.cells import is_ambiguous
from carleman_engine.formats.tables.header import Header
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.spelling import quote

_ABSOLUTE_UNITS = r"[km]?(?:ohms?|ω)|[km]?pa|rayls?"
_OTHER_SCALES = r"mu|db[mvuμ]\w*|loss|power|percent"
_DECIBELS = r"d ?b|de[cz]ibels?|log ?mag"
_LINEAR = (
    r"(?:lin)?mag|magnitude|abs|modulus|module|amp|amplitude|betrag|幅度|振幅|lin|linear|u|of"
    r"|[szr]|zc|gamma|γ|trc?|reflection|coefficient|input|impedance"
)
_S_PARAMETER = re.compile(r"[Ss]\[?\d[,;]?\d\]?(?!\d)")
_UNCERTAINTY = re.compile(r"(?<![^\W_])(?:u ?\(|uncertainty|std\b)", re.IGNORECASE)
"""METAS VNA Tools follows "S1,1 Mag" with "S1,1 u(Mag)"."""


class _Column(NamedTuple):
    number: int
    name: str
    line: int | None
    """Of its name."""
    values: Array

    def fault(self, detail: str) -> InputError:
        return fault(f"{quote(self.name)} {detail}", self.line, self.number)

    def signed(self) -> Array:
        return -self.values if re.match(r"\s*[-−]", self.name) else self.values


_Parts = dict[Part | None, list[_Column]]


def read_spectrum(header: Header, body: TableBody, heading: str) -> FrequencyResponse | None:
    """None unless the header names a frequency, and neither a time nor a flux."""
    if any(name.role in ("time", "clock", "flux") for name in header.names):
        return None
    columns = [c for c in _named_columns(header, body, heading) if not _UNCERTAINTY.search(c.name)]
    parts: _Parts = {}
    for column in columns:
        parts.setdefault(_part(column, columns), []).append(column)
    if "frequency" not in parts:
        if "real" in parts and any(part_named(name.text) == "frequency" for name in header.names):
            raise fault("The column of frequencies has no numbers. Export the table again.")
        return None
    frequency, *again = parts["frequency"]
    for other in again:
        if not np.array_equal(other.values, frequency.values, equal_nan=True):
            raise other.fault(f"is a second column of frequencies. {COLUMNS}")

    def combined(own: _Parts) -> ComplexArray:
        first, second, is_polar = _pair(own, frequency, heading)
        _refuse_text(body, frequency, first, second)
        for column in (first, second):
            _require_plain_ratio(column)
        return _from_polar(first, second) if is_polar else first.signed() + 1j * second.signed()

    notices: tuple[Notice, ...] = ()
    if len(labelled := _by_s_parameter(parts)) > 1:
        entries = {entry: combined(own) for entry, own in labelled.items()}
        values, _, notices = matrices("table", entries, "s")
    else:
        values = combined(parts)
    response = FrequencyResponse(_hertz(frequency, heading), values, warnings=notices)
    return without_undriven_port(normalise_response(response, body.lines))


def _by_s_parameter(parts: _Parts) -> dict[Entry, _Parts]:
    """The columns of each, where the names say S11, S2,1 or S[1,2]."""
    labelled: dict[Entry, _Parts] = {}
    for part, columns in parts.items():
        for column in columns if part else ():
            if (label := _S_PARAMETER.search(column.name)) and (entry := entry_named(label[0])):
                labelled.setdefault(entry, {}).setdefault(part, []).append(column)
    return labelled


def _named_columns(header: Header, body: TableBody, heading: str) -> list[_Column]:
    pairs = zip_longest((name.text for name in header.names), header.units, fillvalue="")
    names = [name if f"({unit})" in name else f"{name} {unit}".strip() for name, unit in pairs]
    line = None if header.line is None else header.line + 1
    numeric = np.flatnonzero(np.isfinite(body.values).any(axis=0)).tolist()
    # One that is named as a part and holds only text is refused for that text.
    numeric = sorted(
        {*numeric, *(k for k in body.first_text if any(map(part_named, names[k : k + 1])))}
    )
    if len(numeric) == 3 and not any(map(part_named, names)):
        last = next((text for text in reversed(heading.splitlines()) if text.strip()), "")
        if loose := cut_into_names(last):
            named = zip(numeric, loose, strict=True)
            return [_Column(k + 1, name.strip(), None, body.values[:, k]) for k, name in named]
    return [
        _Column(k + 1, names[k] if k < len(names) else "", line, body.values[:, k]) for k in numeric
    ]


def _part(column: _Column, columns: list[_Column]) -> Part | None:
    """A bare f could be anything, so it needs company."""
    if re.fullmatch(r"f(?: ?[(\[/].*)?", spelled(column.name)) and any(
        part_named(other.name) in ("real", "phase") for other in columns
    ):
        return "frequency"
    return part_named(column.name)


def _pair(parts: _Parts, frequency: _Column, heading: str) -> tuple[_Column, _Column, bool]:
    """The two columns of the response, and whether they are a magnitude and a phase."""
    kinds: tuple[tuple[Part, Part], ...] = (("real", "imaginary"), ("magnitude", "phase"))
    for first, second in kinds:
        if first in parts and second in parts:
            if others := parts[first][1:] + parts[second][1:]:
                raise others[0].fault(
                    "is part of a second response. Delete the others. For a two-port, put S11, "
                    "S21, S12 and S22 in the names, or save it as a Touchstone .s2p file."
                )
            return parts[first][0], parts[second][0], first == "magnitude"
    rest = [c for part, columns in parts.items() if part != "frequency" for c in columns]
    if unclear := [column for column in parts.get(None, []) if not is_placeholder(column.name)]:
        raise unclear[0].fault(f"is not known as a part of a response over frequency. {COLUMNS}")
    if len(rest) != 2 or rest != parts.get(None) or mentions_polar(heading):
        raise frequency.fault(
            "makes this a table over frequency, which needs a real and an imaginary part, or a "
            f"magnitude and a phase. {COLUMNS}"
        )
    return rest[0], rest[1], False


def _refuse_text(body: TableBody, *columns: _Column) -> None:
    used = {column.number for column in columns}
    found = [(*place, k + 1) for k, place in body.first_text.items() if k + 1 in used]
    if found:
        line, cell, number = min(found)
        remedy = (
            "could have a decimal mark or a thousands separator. Save plain numbers."
            if is_ambiguous(cell)
            else "is not a number. Correct it, empty the cell, or start the line with #."
        )
        raise fault(f"{quote(cell.strip())} {remedy}", line, number)


def _require_plain_ratio(column: _Column) -> None:
    if has_word(column.name, _ABSOLUTE_UNITS):
        raise column.fault(
            "has a unit, but an impedance in a table is relative to the port's own. Divide it by "
            "that, such as 50 ohms, and take the unit out of the header."
        )
    if has_word(column.name, _OTHER_SCALES) or "%" in column.name.lstrip("% "):
        raise column.fault(f"is not on a plain scale of amplitudes. {COLUMNS}")


def _from_polar(magnitude: _Column, phase: _Column) -> ComplexArray:
    in_degrees = has_word(phase.name, r"deg|degs|degrees?|degres?|grad") or "°" in phase.name
    if in_degrees == has_word(phase.name, r"rad|radians?"):
        raise phase.fault(
            "could be in degrees or in radians. Name it 'phase (deg)' or 'phase (rad)'. If the "
            "columns are in fact a real and an imaginary part, name them real and imaginary."
        )
    size = mark_gaps(magnitude.signed())
    if has_word(magnitude.name, _DECIBELS):
        size = 10 ** (size / 20)
    elif not has_only_words(magnitude.name, _LINEAR):
        raise magnitude.fault(
            "could be linear or in decibels. Name it 'magnitude' or 'magnitude (dB)'."
        )
    elif (size < 0).any():
        raise magnitude.fault(
            "has negative values. If they are decibels, name it 'magnitude (dB)'. If the columns "
            "are in fact a real and an imaginary part, name them real and imaginary."
        )
    angle = mark_gaps(phase.signed())
    return np.asarray(size * np.exp(1j * (np.radians(angle) if in_degrees else angle)))


def _hertz(frequency: _Column, heading: str) -> Array:
    unit = frequency_unit(frequency.name)
    if unit is None:
        raise frequency.fault(
            "has no known unit of frequency, or has two. Name it 'frequency (Hz)', with one of "
            f"{', '.join(HERTZ)}."
        )
    if not unit:
        refuse_stray_unit(heading)
    return frequency.values * HERTZ[unit or "Hz"]
