"""The option line, such as `# GHz S MA R 50`, by which a Touchstone file is known."""

import io
import re
from dataclasses import dataclass
from typing import Self

from carleman_engine.formats.faults import fault
from carleman_engine.formats.tables.cells import is_number, parse_cell
from carleman_engine.problem.spelling import quote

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
_HEAD_CHARACTERS = 2**20


@dataclass(frozen=True)
class Options:
    """The defaults are those of the format."""

    unit: str = "ghz"
    parameter: str = "s"
    format: str = "ma"
    resistance: tuple[float, ...] = (50.0,)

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
        if found.pop("resistance", None) and not (resistance and min(resistance) > 0):
            raise fault("R needs a positive reference impedance after it, as in 'R 50'.", number)
        return cls(**found, resistance=tuple(resistance) or cls.resistance)


def is_touchstone(text: str) -> bool:
    is_announced = False
    for line in io.StringIO(text[:_HEAD_CHARACTERS], newline=None):
        if _VERSION.match(line) or is_option_line(line, is_announced):
            return True
        if _ROW.match(line) and len(line.split()) + line.count(",") + line.count(";") > 1:
            break
        is_announced = is_announced or _TELLING_COMMENT.match(line) is not None
    return False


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
