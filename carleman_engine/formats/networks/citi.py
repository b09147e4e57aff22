"""CITIfile: packages that declare their variables and arrays, then list them in that order."""

import re
from dataclasses import dataclass, field

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.networks.numbers import (
    NumberLine,
    filled_lines,
    numbers_in,
    rows_of,
    words,
)
from carleman_engine.formats.networks.parameters import (
    AS_TOUCHSTONE,
    Entry,
    entry_named,
    from_pairs,
    network_response,
)
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.spelling import quote

_START = re.compile(r'^[ \t",;]*CITIFILE[ \t",;]+[A-Z]\.\d', re.IGNORECASE | re.MULTILINE)
_KEYWORD = re.compile(r"(?:CITIFILE|VAR|DATA|(?:VAR_LIST_|SEG_LIST_)?(?:BEGIN|END))\b", re.I)
_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}


@dataclass
class _Package:
    variables: list[NumberLine] = field(default_factory=list)
    arrays: list[NumberLine] = field(default_factory=list)
    lists: list[list[NumberLine]] = field(default_factory=list)
    """The values of each variable."""
    blocks: list[list[NumberLine]] = field(default_factory=list)
    """The values of each array."""


def is_citi(head: str) -> bool:
    return _START.search(head) is not None


def read_citi(text: str) -> FrequencyResponse:
    """An analyser may give each S-parameter a package of its own."""
    frequency, lines = np.empty(0), list[int]()
    entries: dict[Entry, ComplexArray] = {}
    for package in _packages(text):
        if len(package.blocks) != len(package.arrays):
            raise fault(
                f"The CITIfile declares {len(package.arrays)} arrays with DATA, but has "
                f"{len(package.blocks)} between BEGIN and END. It may be cut short. Copy it again."
            )
        for declared, block in zip(package.arrays, package.blocks, strict=True):
            if entry := _entry(declared):
                values, lines = _values(declared, block)
                own = _frequencies(package, declared, len(values))
                if entry in entries or (entries and not np.array_equal(own, frequency)):
                    cause = f"The CITIfile has a second sweep here. {AS_TOUCHSTONE}"
                    raise fault(cause, declared.number)
                frequency, entries[entry] = own, values
    return network_response("CITIfile", frequency, entries, lines)


def _packages(text: str) -> list[_Package]:
    packages: list[_Package] = []
    section: list[NumberLine] | None = None
    for line in filled_lines(text, "!"):
        keyword = found[0].upper() if (found := _KEYWORD.match(line.text)) else None
        if keyword == "CITIFILE":
            packages.append(_Package())
        elif not packages or line.text.startswith("#"):
            continue
        elif keyword in ("VAR", "DATA"):
            (packages[-1].variables if keyword == "VAR" else packages[-1].arrays).append(line)
        elif keyword and keyword.endswith("BEGIN"):
            section = []
            (packages[-1].blocks if keyword == "BEGIN" else packages[-1].lists).append(section)
        elif keyword:
            section = None
        elif section is not None:
            section.append(line)
    if section is not None:
        raise fault(
            "The CITIfile has no END after its last numbers. It is cut short. Copy it again."
        )
    return packages


def _entry(declared: NumberLine) -> Entry | None:
    """A trace in an analyser's memory is called S, with no ports."""
    name = " ".join(words(declared.text)[1:-1])
    return Entry("s", 1, 1) if name.upper() == "S" else entry_named(name)


def _values(declared: NumberLine, block: list[NumberLine]) -> tuple[ComplexArray, list[int]]:
    form = words(declared.text)[-1]
    if form.upper() not in _FORMS:
        raise fault(
            f"The CITIfile gives this array as {quote(form)}, which is none of "
            f"{', '.join(_FORMS)}. {AS_TOUCHSTONE}",
            declared.number,
        )
    rows, lines = rows_of(block, 2)
    return from_pairs(np.array(rows), _FORMS[form.upper()]), lines


def _frequencies(package: _Package, array: NumberLine, count: int) -> Array:
    """In hertz. `count` is the number of values in `array`."""
    listed = None
    for place, line in enumerate(package.variables):
        name, stated = "".join(words(line.text)[1:2]), words(line.text)[-1].split(",")[-1]
        if not name.lower().startswith("freq"):
            if stated != "1":
                cause = f"The CITIfile sweeps over {quote(name)}, not only over frequency."
                raise fault(f"{cause} {AS_TOUCHSTONE}", line.number)
        elif stated != str(count):
            raise fault(
                f"This array has {count} values, but the CITIfile's VAR line says {quote(stated)}. "
                "Export the file again, or correct that number.",
                array.number,
            )
        elif len(package.lists) == len(package.variables):
            listed = package.lists[place]
    if not listed:
        raise fault(f"The CITIfile does not list its frequencies. {AS_TOUCHSTONE}")
    frequency: list[float] = []
    for line in listed:
        frequency += _listed(line, count - len(frequency))
    if len(frequency) != count:
        raise fault(
            f"The CITIfile lists {len(frequency)} frequencies from here, for {count} values. "
            "Export it again.",
            listed[0].number,
        )
    return np.array(frequency)


def _listed(line: NumberLine, most: int) -> list[float]:
    """One frequency, or those of a segment: SEG, the first, the last and their number."""
    is_segment = line.text.upper().startswith("SEG")
    line = NumberLine(line.number, line.text[3:] if is_segment else line.text)
    is_parted_by_commas = is_segment and len(words(line.text)) < 3
    numbers = numbers_in(line, "." if is_parted_by_commas else ",")
    if not is_segment:
        return numbers
    if len(numbers) != 3 or not 0 < numbers[2] <= most or numbers[2] % 1:
        raise fault(
            "SEG needs the first frequency, the last and their number. Those of all segments "
            "add up to that of the CITIfile's VAR line. Correct it.",
            line.number,
        )
    return list(np.linspace(numbers[0], numbers[1], int(numbers[2])))
