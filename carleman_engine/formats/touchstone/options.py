"""The option line, such as `# GHz S MA R 50`, by which a Touchstone file is known."""

import io
import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.networks.numbers import (
    decimal_mark,
    filled_lines,
    numbers_in,
)
from carleman_engine.formats.networks.parameters import USUAL_OHMS
from carleman_engine.formats.tables.cells import is_number, parse_cell
from carleman_engine.problem.spelling import quote

NEEDS_OHMS = "R needs a positive reference impedance after it, as in 'R 50'."

_KINDS = {
    **dict.fromkeys(("hz", "khz", "mhz", "ghz"), "unit"),
    **dict.fromkeys("syzgh", "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "format"),
    "r": "resistance",
}
_OPTION_LINE = re.compile(r'[\s"]*#([^!]*)')
_VERSION = re.compile(r'[\s"]*\[version\]', re.IGNORECASE)
_ROW = re.compile(r'[\s"]*[-+]?[.,]?\d[-+\d\s.,;eE"]*$')
_TELLING_COMMENT = re.compile(r"\s*!.*(?:touchstone|[syzgh][- ]param|s11|\d-port)", re.IGNORECASE)
_MOST_REFLECTION = 1.2
"""A passive body reflects at most 1, and a bad calibration a little more."""


@dataclass(frozen=True)
class Options:
    """The defaults are those of the format."""

    unit: str = "ghz"
    parameter: str = "s"
    format: str = "ma"
    resistance: tuple[float, ...] = (USUAL_OHMS,)
    """Empty after a bare R, which scikit-rf writes where it notes each row's port impedances."""

    @classmethod
    def parse(cls, line: str, number: int) -> Self:
        """The options may stand in any order."""
        words = _words(line) or []
        found: dict[str, str] = {}
        resistance = []
        for word in words:
            if list(found)[-1:] == ["resistance"] and is_number(word):
                resistance.append(parse_cell(word, "," if "," in word else ".") or 0.0)
            elif word in _KINDS and _KINDS[word] not in found:
                found[_KINDS[word]] = word
            elif not (resistance and word in ("ohm", "ohms")):
                raise fault(
                    f"{quote(word)} does not belong in a Touchstone option line. It has one of "
                    "Hz, kHz, MHz, GHz; one of S, Y, Z, G, H; one of RI, MA, DB; and R with a "
                    "real number of ohms, as in '# GHz S MA R 50'.",
                    number,
                )
        if not all(0 < ohms < math.inf for ohms in resistance):
            raise fault(NEEDS_OHMS, number)
        is_stated = found.pop("resistance", None)
        return cls(**found, resistance=tuple(resistance) if is_stated else cls.resistance)


def is_touchstone(head: str) -> bool:
    is_announced, short = False, None
    for line in io.StringIO(head):
        if _VERSION.match(line) or is_option_line(line, is_announced):
            return True
        if _ROW.match(line) and len(line.split()) + line.count(",") + line.count(";") > 1:
            break
        short = line if is_option_line(line, is_expected=True) else short
        is_announced = is_announced or _TELLING_COMMENT.match(line) is not None
    return short is not None and _holds_reflections(head, _words(short) or [])


def _holds_reflections(head: str, options: list[str]) -> bool:
    """Whether the rows bear out an option line as short as "#" or "# MHz".

    They must be a frequency, then the size of a reflection, then an angle in degrees.
    """
    lines = [line for line in filled_lines(head, "!") if _ROW.match(line.text)][:-1]
    mark = decimal_mark([line.text for line in lines])
    try:
        rows = [numbers_in(line, mark) for line in lines]
    except InputError:
        return False
    # The first line of a two-port's row has an odd count, wherever it is wrapped.
    table = np.array([row[:3] for row in rows if len(row) > 1 and len(row) % 2]).reshape(-1, 3)
    if len(table) < 2 or not (len(rows[0]) in (3, 9) or len(rows[0]) + len(rows[1]) == 9):
        return False
    if "ri" in options:
        return True
    frequency, size, angle = table.T
    size = 10 ** (np.minimum(size, 20) / 20) if "db" in options else size
    is_passive = size.min() >= 0 and np.quantile(size, 0.9) <= _MOST_REFLECTION
    is_in_degrees = 2 * np.pi < np.abs(angle).max() <= 360
    return bool(frequency[0] >= 0 and is_passive and is_in_degrees)


def is_option_line(line: str, is_expected: bool) -> bool:
    """A table's comment may look like a short one, such as "# s" for seconds."""
    words = _words(line)
    if words is None:
        return False
    kinds = [_KINDS[word] for word in words if word in _KINDS]
    distinct = set(kinds)
    if {"unit", "parameter"} < distinct and words[0] in _KINDS:
        return True
    is_plain = len(kinds) == len(distinct) and all(w in _KINDS or is_number(w) for w in words)
    has_resistance = "resistance" in distinct and is_number(words[-1])
    is_telling = len(distinct) > 1 and (has_resistance or bool(distinct & {"unit", "format"}))
    return is_plain and (is_telling or is_expected)


def _words(line: str) -> list[str] | None:
    found = _OPTION_LINE.match(line[:500])
    if found is None:
        return None
    return re.sub(r'[;"]|(?<!\d),|,(?!\d)|(?<=\br)(?=\d)', " ", found[1].lower()).split()
