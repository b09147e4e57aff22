"""Sort a Touchstone file's lines into options, keywords and rows, and check that they agree.

scikit-rf takes numbers as they come, so a short row would shift all that follow it.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from math import isqrt
from typing import NamedTuple

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.cells import Mark, parse_cell
from carleman_engine.formats.tables.dialect import is_blank
from carleman_engine.formats.tables.encoding import split_lines
from carleman_engine.formats.touchstone.options import Options, is_option_line
from carleman_engine.problem.spelling import quote

_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_PORT_IMPEDANCE = re.compile(r"\s*!\s*port impedance\s*([-+.\d][-+.\deE\s]*)$", re.IGNORECASE)
_MORE_NUMBERS = re.compile(r"\s*!([-+.\deE\s]+)$")
_NOISE_ROW = 5
"""The frequency, the least noise figure, the best source as a pair, and a resistance."""


class Row(NamedTuple):
    line: int
    numbers: list[float]


class _Keyword(NamedTuple):
    line: int
    words: list[str]


@dataclass(frozen=True)
class Outline:
    options: Options
    is_normalised: bool
    """Version 1 gives Y, Z, G and H relative to the reference. Version 2 gives ohms and siemens."""
    ports: int
    reference: tuple[float, ...]
    matrix_format: str
    data_order: str
    rows: list[Row]
    """One for each frequency."""
    port_impedances: list[str]
    """What a field solver notes after each row, where it has not renormalised them."""


@dataclass
class _Lines:
    options: Options | None = None
    keywords: dict[str, _Keyword] = field(default_factory=dict)
    data: list[tuple[int, str]] = field(default_factory=list)
    port_impedances: list[str] = field(default_factory=list)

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


def read_outline(text: str) -> Outline:
    lines = _sort(split_lines(text))
    if lines.options is None:
        raise fault("The Touchstone file has no option line. Add one, such as '# GHz S MA R 50'.")
    if mixed := lines.keywords.get("mixed-mode order"):
        raise fault("Mixed-mode parameters are not read. Export single-ended ones.", mixed.line)
    rows = _rows(lines.data)
    ports = lines.count("number of ports") or _count_ports(rows)
    if ports > 2:
        raise fault(
            f"The Touchstone file has {ports} ports, and a line has two ends. Export the ports "
            "at its ends as an .s2p file, or one of them as an .s1p file."
        )
    matrix_format = lines.word("matrix format", "full", "lower", "upper")
    size = 1 + (2 * ports**2 if matrix_format == "full" else ports * (ports + 1))
    _require_whole(rows, size, lines.count("number of frequencies"))
    reference = _reference(lines.keywords.get("reference"), lines.options, ports)
    if lines.options.parameter == "s":
        _require_impedance_for_each_row(lines.port_impedances, len(rows), reference)
    return Outline(
        options=lines.options,
        is_normalised=lines.word("version", "1.0", "1.1", "2", "2.0", "2.1").startswith("1"),
        ports=ports,
        reference=reference,
        matrix_format=matrix_format,
        data_order=lines.word("two-port data order", "21_12", "12_21"),
        rows=rows,
        port_impedances=lines.port_impedances,
    )


def _sort(lines: list[str]) -> _Lines:
    found = _Lines()
    section, follows_impedance = "", False
    for number, line in enumerate(lines, 1):
        if noted := _PORT_IMPEDANCE.match(line):
            found.port_impedances.append(noted[1])
        elif follows_impedance and (noted := _MORE_NUMBERS.match(line)):
            found.port_impedances[-1] += f" {noted[1]}"
        follows_impedance = noted is not None
        content = line.partition("!")[0].replace('"', " ").strip()
        if not content or is_blank(content):
            continue
        if keyword := _KEYWORD.match(content):
            section = " ".join(keyword[1].lower().replace("_", " ").split())
            found.keywords[section] = _Keyword(number, keyword[2].lower().strip(",;").split())
        elif section in ("begin information", "noise data", "end"):
            continue
        elif content.startswith("#"):
            if is_option_line(content, is_expected=True):
                _set_options(found, Options.parse(content, number), number)
        elif section == "reference":
            found.keywords[section].words.extend(content.split())
        elif found.options is not None:  # A title may stand above the option line.
            found.data.append((number, content))
    return found


def _set_options(found: _Lines, options: Options, number: int) -> None:
    """The format ignores a second option line. Among the rows, it shows two files joined."""
    if found.data and options != found.options:
        raise fault("A second, different option line. Save each sweep in its own file.", number)
    found.options = found.options or options


def _rows(data: list[tuple[int, str]]) -> list[Row]:
    """A frequency and pairs make an odd count, so a line with an even count continues a row."""
    if not data:
        raise fault("The Touchstone file has no rows of numbers. Export it again.")
    mark = _decimal_mark([content for _, content in data])
    rows: list[Row] = []
    for line, content in data:
        numbers = _numbers(content, mark, line)
        if rows and len(numbers) % 2 == 0:
            rows[-1].numbers.extend(numbers)
        elif rows and _starts_noise(rows[-1].numbers, numbers):
            break
        else:
            rows.append(Row(line, numbers))
    return rows


def _starts_noise(last: list[float], numbers: list[float]) -> bool:
    """In version 1 only a drop in frequency marks a two-port's noise data."""
    return len(last) == 9 and len(numbers) == _NOISE_ROW and numbers[0] <= last[0]


def _decimal_mark(contents: list[str]) -> Mark:
    """Commas are decimal marks only if something else parts the numbers."""
    first = contents[0]
    is_parted = re.search(r"[^\s,][\s;]+[^\s,]", first) and not re.search(r",\s|\s,", first)
    return "," if is_parted and not any("." in content for content in contents) else "."


def _numbers(content: str, mark: Mark, line: int) -> list[float]:
    cells = content.replace(";", " ").replace(",", " " if mark == "." else ".").split()
    numbers = []
    for cell in cells:
        try:
            number = None if "_" in cell else float(cell)
        except ValueError:
            number = parse_cell(cell, ".")
        if number is None:
            raise fault(
                f"{quote(cell)} is not a number. Correct it, or start the line with !.", line
            )
        numbers.append(number)
    return numbers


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
    for line, numbers in rows:
        if len(numbers) != size:
            raise fault(
                f"The row that starts here has {len(numbers)} numbers, and should have {size}. "
                "Look for a missing or extra number, here and on the next line.",
                line,
            )
    if stated not in (None, len(rows)):
        raise fault(
            f"[Number of Frequencies] says {stated}, but the file has {len(rows)}. It may be cut "
            "short. Export it again, or correct that number."
        )


def _require_impedance_for_each_row(
    noted: list[str], rows: int, reference: tuple[float, ...]
) -> None:
    """Notes that only repeat the reference change nothing, however many there are."""

    def repeats_reference(note: str) -> bool:
        ohms = tuple(number for word in note.split() if (number := parse_cell(word, ".")) != 0)
        return reference in (ohms, ohms * len(reference))

    if len(noted) != rows and not all(map(repeats_reference, noted)):
        raise fault(
            f"The file has {rows} frequencies, but {len(noted)} lines of '! Port Impedance'. Each "
            "row needs one, to be brought to the reference impedance. Export the file again, "
            "renormalised to 50 ohms. If it already is, delete those lines."
        )


def _reference(keyword: _Keyword | None, options: Options, ports: int) -> tuple[float, ...]:
    if keyword is None:
        line, ohms = None, options.resistance
    else:
        text = " ".join(keyword.words)
        line, ohms = keyword.line, tuple(_numbers(text, _decimal_mark([text]), keyword.line))
    if len(ohms) not in (1, ports) or not all(0 < value < float("inf") for value in ohms):
        raise fault(f"Give a positive reference impedance for each of the {ports} ports.", line)
    return ohms * (ports // len(ohms))
