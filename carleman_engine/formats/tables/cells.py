"""What one cell holds: a number, a gap or text."""

import math
import re
from typing import Literal

Mark = Literal[".", ","]
"""The decimal mark."""

_GAPS = re.compile(
    r"|[-–—?*.]+|[-+%]?(?:nan|inf|infinity|∞)|n\.?/?a\.?|<na>|null|none|missing|nan\(\w*\)"
    r"|-?1[.,]#(?:ind|inf|qnan)0*|#(?:n/?[adv]|div/0!|num!|null!|name\?|ref!|value!|wert!|zahl!)",
    re.IGNORECASE,
)
_EXPONENT = r"(?:e[-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+){_EXPONENT}")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:[ '’]\d{3})+(?:[.,]\d+)?)"
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_RESPELL = str.maketrans("−–‐‑﹣－＋．DdE\xa0\u202f\u2009", "------+.eee   ")


def _respell(cell: str) -> str:
    if not cell.strip("0123456789.,e+-"):  # as most are, and `translate` is slow
        return cell
    return cell.strip().strip("\"'").strip().translate(_RESPELL)


def is_number(cell: str) -> bool:
    text = _respell(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_gap(cell: str) -> bool:
    return _GAPS.fullmatch(cell.strip().strip("\"'").replace("−", "-")) is not None


def is_ambiguous(cell: str) -> bool:
    """1,234 is a little over one, or a little over a thousand."""
    return _AMBIGUOUS.fullmatch(_respell(cell)) is not None


def proven_mark(cell: str) -> Mark | None:
    """The decimal mark of a number, if it can be read in only one way."""
    point, comma = cell.rfind("."), cell.rfind(",")
    if point == comma or is_ambiguous(cell) or not is_number(cell):
        return None
    return "." if point > comma else ","


def parse_cell(cell: str, mark: Mark) -> float | None:
    """NaN for a gap. None for text, and for an ambiguous number that has the other mark."""
    text = _respell(cell)
    if _PLAIN.fullmatch(text):
        if mark not in text and _AMBIGUOUS.fullmatch(text):
            return None
        return float(text.replace(",", "."))
    if _GROUPED.fullmatch(text):
        grouping = "." if text.rfind(",") > text.rfind(".") else ","
        return float(re.sub(f"[ '’{grouping}]", "", text).replace(",", "."))
    return math.nan if is_gap(cell) else None
