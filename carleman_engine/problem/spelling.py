"""Pieces of messages about what the user typed."""

from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_QUOTE = 60


def quote(text: object) -> str:
    """Short and printable, whatever the input held."""
    plain = str(text)
    return repr(plain if len(plain) <= _LONGEST_QUOTE else plain[:_LONGEST_QUOTE] + "…")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question that names the nearest known word, or "" if none is near."""
    names = list(known)
    word = word[:_LONGEST_QUOTE].strip().lower()
    nearest = get_close_matches(word, names, n=1, cutoff=0.65) or [
        name for name in names if word in name.split("_")
    ]
    return f"Did you mean '{nearest[0]}'?" if nearest else ""
