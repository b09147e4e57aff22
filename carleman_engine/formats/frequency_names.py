"""What the names of columns and arrays say about a response over frequency."""

import re
from typing import Literal

import numpy as np

from carleman_engine.formats.units import fold

Part = Literal["frequency", "real", "imaginary", "magnitude", "phase"]

HERTZ = {
    "Hz": 1.0,
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "THz": 1e12,
    "rad/s": 1 / (2 * np.pi),
}
_PREFIXES = {
    "Hz": "",
    "kHz": "k|kilo|к",
    "MHz": "m|mega|м",
    "GHz": "g|giga|г",
    "THz": "t|tera",
}
_UNITS = {unit: rf"(?:{prefix}) ?(?:hz|hertz|гц)" for unit, prefix in _PREFIXES.items()} | {
    "rad/s": r"rad(?:ians?)?(?: ?/ ?| per |[ _.·]?)s(?:ec(?:ond)?)?(?:\^?-1)?"
}
_FREQUENCY = (
    r"freqs?|frequenc(?:y|ies|e|ia)|frequenz[a]?|frecuencia|frekvens|frekvence|frequentie"
    r"|taajuus|stimulus|частота|频率|頻率|周波数|주파수"
)
_ANGULAR = r"omega|ω|angular|kreisfrequenz|pulsation"
_WORDS: dict[Part, str] = {
    "frequency": rf"{_FREQUENCY}|{_ANGULAR}",
    "real": r"[zs]?re(?:al)?(?:[zs]|part|teil|e)?|reel(?:le)?|实部|実部",
    "imaginary": r"[zs]?im(?:ag)?(?:[zs]|part)?|imagin\w+|虚部",
    "phase": r"phase\w*|phi|φ|arg|ang|angle|winkel|fase|deg|degrees?|rad|radians?|相位|位相",
    "magnitude": r"(?:lin|log)?mag|magnitude|abs|modulus|module|amp|amplitude|betrag|db|幅度|振幅",
}
_LETTERS = r"[^\W\d_]"
_PUNCTUATION = "()[]{}<>/_,:;.#%!*'\"-–— \t"
_HUMP = re.compile(r"(?<=[a-z])(?=[A-GI-Z]|H(?![zZ]))(?<!\bd)(?<![^a-zA-Z]d)")
_PLACEHOLDER = re.compile(r"|(?:col(?:umn)?|var|v|x|unnamed:?)?[ _]?\d|[abc]", re.IGNORECASE)

VOCABULARY = frozenset(
    word for words in _WORDS.values() for word in words.split("|") if not word.isascii()
) | {"гц", "кгц", "мгц", "ггц"}
"""Words by which a code page is told."""


def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!{_LETTERS})(?:{pattern})(?!{_LETTERS})")


_PARTS = {part: _whole(words) for part, words in _WORDS.items()}
_ANY_UNIT = _whole("|".join(_UNITS.values()))
_NOT_A_UNIT = _whole(rf"{_WORDS['frequency']}|f|w|x|in|en")


def spelled(name: str) -> str:
    """In one letter case, with "ReS11" and "freqGHz" cut into words."""
    return fold(_HUMP.sub(" ", name[:200]))


def has_word(name: str, pattern: str) -> bool:
    return _whole(pattern).search(spelled(name)) is not None


def has_only_words(name: str, pattern: str) -> bool:
    return not re.search(_LETTERS, _whole(pattern).sub("", spelled(name)))


def is_placeholder(name: str) -> bool:
    """Programs that must name a column call it V1, Var1 or Column1."""
    return _PLACEHOLDER.fullmatch(name.strip()) is not None


def part_named(name: str) -> Part | None:
    text = spelled(name)
    if _ANY_UNIT.search(text) and not re.search(r"\d ?\w?hz", text):
        return "frequency"
    found = next((part for part, words in _PARTS.items() if words.search(text)), None)
    return found or ("magnitude" if re.search(r"\|.+\|", text) else None)


def is_spectrum_unit(cell: str) -> bool:
    unit = fold(cell).strip("()[]")
    return unit in ("db", "deg", "°", "rad", "ohm", "ohms", "ω") or bool(_ANY_UNIT.fullmatch(unit))


def cut_into_names(line: str) -> list[str]:
    """The three names in a line such as "frequency in kHz, real part and imaginary part"."""
    text = spelled(line)
    starts = [found.start() for words in _PARTS.values() if (found := words.search(text))]
    # A sign belongs to the name after it.
    starts = sorted(len(text[:start].removesuffix("-")) for start in starts)
    ends = [*starts[1:], len(text)]
    names = [text[start:end] for start, end in zip(starts, ends, strict=False)]
    is_header = len(names) == 3 and part_named(names[0]) == "frequency" and "mHz" not in line
    return names if is_header and not re.search(r"\d", names[0]) else []


def frequency_unit(name: str) -> str | None:
    """The key of HERTZ that a frequency's name gives, "" for none, None for an unknown or two."""
    text = spelled(name)
    is_angular = _whole(_ANGULAR).search(text) is not None
    rest = _NOT_A_UNIT.sub(" ", text).strip(_PUNCTUATION)
    if rest in ("", "1/s"):
        return "rad/s" if is_angular else "Hz" if rest else ""
    # A row of units may say again what the name says.
    is_only_units = not _ANY_UNIT.sub("", rest).strip(_PUNCTUATION)
    spellings = _ANY_UNIT.findall(rest) if is_only_units else []
    units = {u for u, form in _UNITS.items() for word in spellings if re.fullmatch(form, word)}
    unit = units.pop() if len(units) == 1 else None
    # "mHz" is a slip for megahertz about as often as it means millihertz.
    return None if "mHz" in name or (is_angular and unit != "rad/s") else unit


def stray_unit(heading: str) -> str | None:
    """A unit other than hertz that stands alone in a preamble, and so may be that of a column."""
    text = fold(heading)
    for found in _ANY_UNIT.finditer(text):
        follows_a_number = re.search(r"\d[ \t,;\"]*$", text[: found.start()][-20:])
        if not follows_a_number and (unit := frequency_unit(found[0])) != "Hz":
            return unit
    return None


def mentions_polar(heading: str) -> bool:
    polar = r"(?:lin|log)?mag|magnitude|modulus|phase|angle|(?<!\d)(?<!\d )(?:db|deg)"
    return any(has_word(line, polar) for line in heading.splitlines())
