"""Parts of a result in words, for its summary and its picture."""

from collections.abc import Iterable
from typing import Any


def describe_terms(calibration: Iterable[dict[str, Any]]) -> str:
    """Such as "damping 0.52 ± 0.03", with one standard deviation."""
    return ", ".join(
        f"{as_words(term['name'])} {term['value']:.3g}"
        + ("" if term.get("deviation") is None else f" ± {term['deviation']:.2g}")
        for term in calibration
    )


def as_words(key: str) -> str:
    return key.replace("_", " ")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
