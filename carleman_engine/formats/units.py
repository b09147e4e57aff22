"""Units of time, as headers spell them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeVar

from carleman_engine.formats.faults import fault
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.spelling import quote

_Times = TypeVar("_Times", Array, float)

SECONDS = {
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-9,
    "µs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
}

_SECOND = r"(?:s|secs?|sek|seg|se[ckg][ou]nd[a-z]{0,2}|с|сек|секунд[а-я]?|秒|초)"
_SPELLINGS = {
    unit: re.compile(pattern)
    for unit, pattern in {
        "fs": rf"(?:f|femto) ?{_SECOND}",
        "ps": rf"(?:p|pi[ck]o|п|пико|皮) ?{_SECOND}",
        "ns": rf"(?:n|nano|н|нано|纳|奈|ナノ) ?{_SECOND}",
        # "aμ" and "i1⁄4" are the two micro signs of UTF-8, mistaken for Windows text and folded.
        "µs": rf"(?:μ|u|\\?mu|mi[ck]ro|мк|микро|微|マイクロ|aμ|i1⁄4) ?{_SECOND}",
        "ms": rf"(?:m|mill?i|м|милли|毫|ミリ|밀리) ?{_SECOND}",
        "s": _SECOND,
        "min": r"mins?|minut[a-z]{1,2}|мин|分",
        "h": r"h|hrs?|hours?|stunden?|heures?|horas?|ч",
    }.items()
}
_NO_UNIT = re.compile(
    r"[-–1 ]*|a\.? ?u\.?|arb.*|(?:non-?|a)dim.*|dimensionless|none|n/?a|units?|norm.*|scaled|t"
)
# Accents of Latin and Greek letters only: the marks of kana and Hangul are part of the letter.
_ACCENTS = re.compile("[\u0300-\u036f\u200b-\u200f\ufeff]")


def fold(text: str) -> str:
    """One spelling for all letter cases, accents and widths."""
    if text.isascii():
        return text.lower().strip()
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", plain).casefold().strip()


def time_unit(text: str) -> str | None:
    """The key of SECONDS that `text` spells, such as "ms" for "[msec]" or "in ms"."""
    word = _bare(text)
    return next((unit for unit, spelling in _SPELLINGS.items() if spelling.fullmatch(word)), None)


def stated_time_unit(
    spellings: Sequence[str], line: int | None = None, column: int | None = None
) -> str | None:
    """Of all that a file says about one clock's unit. Refuses two units, or only an unknown one."""
    units = {unit for unit in map(time_unit, spellings) if unit}
    unknown = [text for text in spellings if not time_unit(text) and not means_no_unit(text)]
    if len(units) > 1:
        raise fault(f"The time is given in {' and in '.join(sorted(units))}. Keep one.", line)
    if unknown and not units:
        raise fault(
            f"{quote(unknown[0])} is not a known unit of time. Write one of "
            f"{', '.join(SECONDS)}, or remove it and set time_scale in the problem.",
            line,
            column,
        )
    return units.pop() if units else None


def in_seconds(t: _Times, unit: str | None) -> _Times:
    factor = SECONDS[unit or "s"]
    # Dividing by 1000 rounds once. Multiplying by 0.001 rounds twice.
    return t / round(1 / factor) if factor < 1 else t * factor


def means_no_unit(text: str) -> bool:
    return _NO_UNIT.fullmatch(_bare(text)) is not None


def _bare(text: str) -> str:
    word = fold(text).strip("()[]{}<>$ ")
    return re.sub(r"^(?:in|en|em|в|units?:) ", "", word).removesuffix(".")
