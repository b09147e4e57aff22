"""Text from bytes, and lines from text."""

import re

from carleman_engine.formats import frequency_names, names
from carleman_engine.formats.faults import POINTER
from carleman_engine.formats.units import fold, time_unit
from carleman_engine.problem.sources import unicode_text

_CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp950", "cp949", "cp850", "cp866"),
)
_VOCABULARY = names.VOCABULARY | frequency_names.VOCABULARY
_HEAD_BYTES = 2**14
_MOST_LINES_IN_A_CELL = 6
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')


def decode(data: bytes) -> str:
    text = unicode_text(data, POINTER)
    return data.decode(_code_page(data), errors="replace") if text is None else text


def _code_page(data: bytes) -> str:
    """Digits are the same in all of them, so only the words of the header are at stake.

    A header is too short for statistics. A known word, such as "µs" or "Время", is surer.
    """
    head = b"\n".join(line for line in data[:_HEAD_BYTES].splitlines() if not line.isascii())

    def known_words(code_page: str) -> int:
        words = set(re.findall(r"[^\W\d_]+", head.decode(code_page, errors="replace")))
        known = (word for word in words if fold(word) in _VOCABULARY or time_unit(word))
        return sum(len(word) for word in known if not word.isascii())

    best = max(_CODE_PAGES, key=known_words)
    if known_words(best) or len(head) < 200:
        return best
    from charset_normalizer import from_bytes  # slow to import

    guess = from_bytes(head, cp_isolation=list(_CODE_PAGES)).best()
    return best if guess is None else guess.encoding


def split_lines(text: str) -> list[str]:
    """A quoted cell with line breaks ends up on its first line. Every line keeps its number."""
    for ending in ("\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(ending, "\n")
    lines = text.replace("\ufeff", "").split("\n")
    if '"' not in text:
        return lines
    unbalanced = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(unbalanced, unbalanced[1:], strict=False):  # noqa: RUF007
        if last - first < _MOST_LINES_IN_A_CELL and _OPEN_QUOTE.search(lines[first]):
            joined = " ".join(lines[first : last + 1])
            lines[first : last + 1] = [joined] + [""] * (last - first)
    return lines
