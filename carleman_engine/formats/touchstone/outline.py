"""Sort a Touchstone file's lines into options, keywords and rows, and check that they agree.

scikit-rf takes numbers as they come, so a short row would shift all that follow it.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from math import isqrt
from typing import NamedTuple

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.networks.numbers import (
    NumberLine,
    decimal_mark,
    numbers_in,
    require_size,
    unquoted,
)
from carleman_engine.formats.networks.parameters import USUAL_OHMS
from carleman_engine.formats.tables.dialect import is_blank
from carleman_engine.formats.tables.encoding import split_lines
from carleman_engine.formats.touchstone.options import NEEDS_OHMS, Options, is_option_line
from carleman_engine.numerics.arrays import ComplexArray

_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_PORT_IMPEDANCE = re.compile(r"!\W*port\W+impedance[\s,;]*([-+.\d][-+.,;\de\s]*)$", re.IGNORECASE)
_MORE_NUMBERS = re.compile(r"!([-+.,;\deE\s]+)$")
_DEFINITION = re.compile(r"!.{0,40}uses\W+the\W+(power|pseudo|traveling)\W+definition", re.I)
_NOISE_ROW = 5
"""The frequency, the least noise figure, the best source as a pair, and a resistance."""


class Row(NamedTuple):
    line: int
    numbers: list[float]


class _Keyword(NamedTuple):
    line: int
    words: list[str]


@dataclass(frozen=True)
class TouchstoneOutline:
    options: Options
    is_normalised: bool
    """Version 1 gives Y, Z, G and H relative to the reference. Version 2 gives ohms and siemens."""
    ports: int
    reference: tuple[float, ...]
    matrix_format: str
    data_order: str
    rows: list[Row]
    """One for each frequency."""
    port_impedances: ComplexArray | None
    """Rows × ports. A field solver notes them after each row, if it has not renormalised it."""
    definition: str
    """Of the waves at those impedances."""


@dataclass
class _Lines:
    options: Options | None = None
    keywords: dict[str, _Keyword] = field(default_factory=dict)
    option_line: NumberLine | None = None
    data: list[NumberLine] = field(default_factory=list)
    port_impedances: list[NumberLine] = field(default_factory=list)
    definition: str = "traveling"
    """HFSS uses this one and does not say so. scikit-rf says which it uses."""

    def word(self, keyword: str, *choices: str) -> str:
        """The first choice is the default."""
        line, words = self.keywords.get(keyword, _Keyword(0, [choices[0]]))
        if len(words) != 1 or words[0] not in choices:
            raise fault(f"[{keyword.title()}] must be followed by {' or '.join(choices)}.", line)
        return words[0]

    def count(self, keyword: str) -> int | None:
        if keyword not in self.keywords:
            return None
        line, words = self.keywords[keyword]
        if not re.fullmatch(r"[0-9]{1,9}", " ".join(words)):
            raise fault(f"[{keyword.title()}] must be followed by a whole number.", line)
        return int(words[0])


def read_outline(text: str) -> TouchstoneOutline:
    lines = _sort(split_lines(text))
    if lines.options is None or lines.option_line is None:
        raise fault("The Touchstone file has no option line. Add one, such as '# GHz S MA R 50'.")
    if mixed := lines.keywords.get("mixed-mode order"):
        raise fault("Mixed-mode parameters are not read. Export single-ended ones.", mixed.line)
    rows = _rows(lines.data)
    ports = lines.count("number of ports") or _count_ports(rows)
    matrix_format = lines.word("matrix format", "full", "lower", "upper")
    size = 1 + (2 * ports**2 if matrix_format == "full" else ports * (ports + 1))
    _require_whole(rows, size, lines.count("number of frequencies"))
    reference = _reference(lines.keywords.get("reference"), lines.options, ports)
    is_normalised = lines.word("version", "1.0", "1.1", "2", "2.0", "2.1").startswith("1")
    is_bare = not lines.options.resistance and "reference" not in lines.keywords
    if is_bare and not lines.port_impedances:
        raise fault(NEEDS_OHMS, lines.option_line.number)
    is_relative = lines.options.parameter == "s" or (is_bare and is_normalised)
    own = _port_impedances(lines, len(rows), reference, is_bare) if is_relative else None
    return TouchstoneOutline(
        options=lines.options,
        is_normalised=is_normalised,
        ports=ports,
        reference=reference,
        matrix_format=matrix_format,
        data_order=lines.word("two-port data order", "21_12", "12_21"),
        rows=rows,
        port_impedances=own,
        definition=lines.definition,
    )


def _sort(lines: list[str]) -> _Lines:
    found = _Lines()
    section, follows_impedance = "", False
    for number, line in enumerate(lines, 1):
        if is_blank(plain := unquoted(line)):
            continue
        if noted := _PORT_IMPEDANCE.match(plain):
            found.port_impedances.append(NumberLine(number, noted[1]))
        elif follows_impedance and (noted := _MORE_NUMBERS.match(plain)):
            first, text = found.port_impedances.pop()
            found.port_impedances.append(NumberLine(first, f"{text} {noted[1]}"))
        elif defined := _DEFINITION.match(plain):
            found.definition = defined[1].lower()
        follows_impedance = noted is not None
        if is_blank(content := plain.partition("!")[0].strip()):
            continue
        if keyword := _KEYWORD.match(content):
            section = " ".join(keyword[1].lower().replace("_", " ").split())
            found.keywords[section] = _Keyword(number, keyword[2].lower().strip(",;").split())
        elif section in ("begin information", "noise data", "end"):
            continue
        elif content.startswith("#"):
            if is_option_line(content, is_expected=True):
                _set_options(found, NumberLine(number, content))
        elif section == "reference":
            found.keywords[section].words.extend(content.split())
        elif found.options is not None:  # A title may stand above the option line.
            found.data.append(NumberLine(number, content))
    return found


def _set_options(found: _Lines, line: NumberLine) -> None:
    """The format ignores a second option line. Among the rows, it shows two files joined."""
    options = Options.parse(line.text, line.number)
    if found.data and options != found.options:
        raise fault(
            "A second, different option line. Save each sweep in its own file.", line.number
        )
    # A bare # above the option line is an empty comment.
    if found.option_line is None or found.option_line.text == "#":
        found.options, found.option_line = options, line


def _rows(data: list[NumberLine]) -> list[Row]:
    """A frequency and pairs make an odd count, so a line with an even count continues a row."""
    if not data:
        raise fault("The Touchstone file has no rows of numbers. Export it again.")
    mark = decimal_mark([line.text for line in data])
    rows: list[Row] = []
    for line in data:
        numbers = numbers_in(line, mark)
        if rows and len(numbers) % 2 == 0:
            rows[-1].numbers.extend(numbers)
        elif rows and _starts_noise(rows[-1].numbers, numbers):
            break
        else:
            rows.append(Row(line.number, numbers))
    return rows


def _starts_noise(last: list[float], numbers: list[float]) -> bool:
    """In version 1 only a drop in frequency marks a two-port's noise data."""
    return len(last) == 9 and len(numbers) == _NOISE_ROW and numbers[0] <= last[0]


def _count_ports(rows: list[Row]) -> int:
    """The extension would tell, but a file is known by its content alone."""
    [(size, _)] = Counter(len(row.numbers) for row in rows).most_common(1)
    ports = isqrt(size // 2)
    if size != 1 + 2 * ports**2 or not ports:
        raise fault(
            f"A frequency has {size} numbers, where one port needs 3 and two ports need 9. "
            "Export the file again.",
            next(row.line for row in rows if len(row.numbers) == size),
        )
    return ports


def _require_whole(rows: list[Row], size: int, stated: int | None) -> None:
    require_size([row.numbers for row in rows], [row.line for row in rows], size)
    if stated not in (None, len(rows)):
        raise fault(
            f"[Number of Frequencies] says {stated}, but the file has {len(rows)}. It may be cut "
            "short. Export it again, or correct that number."
        )


def _port_impedances(
    lines: _Lines, rows: int, reference: tuple[float, ...], is_needed: bool
) -> ComplexArray | None:
    """Notes that only repeat the reference change nothing, however many there are."""
    ports, mark = len(reference), decimal_mark([note.text for note in lines.port_impedances])
    noted = [numbers_in(note, mark) for note in lines.port_impedances]
    without_zeros = {tuple(filter(None, numbers)) for numbers in noted}
    if not is_needed and all(reference in (ohms, ohms * ports) for ohms in without_zeros):
        return None
    if len(noted) != rows:
        raise fault(
            f"The file has {rows} frequencies, but {len(noted)} lines of '! Port Impedance'. Each "
            "row needs one, to be brought to the reference impedance. Export the file again, "
            "renormalised to 50 ohms. If it already is, delete those lines."
        )
    # An export of terminals notes a whole matrix, with the ports' own on its diagonal.
    is_matrix = len(noted[0]) == 2 * ports**2
    starts = [note.number for note in lines.port_impedances]
    require_size(noted, starts, 2 * ports**2 if is_matrix else 2 * ports)
    return np.array(noted).view(complex)[:, :: ports + 1 if is_matrix else 1]


def _reference(keyword: _Keyword | None, options: Options, ports: int) -> tuple[float, ...]:
    if keyword is None:
        line, ohms = None, options.resistance or (USUAL_OHMS,)
    else:
        line, text = keyword.line, " ".join(keyword.words)
        ohms = tuple(numbers_in(NumberLine(line, text), decimal_mark([text])))
    if len(ohms) not in (1, ports) or not all(0 < value < float("inf") for value in ohms):
        raise fault(f"Give a positive reference impedance for each of the {ports} ports.", line)
    return ohms * (ports // len(ohms))
