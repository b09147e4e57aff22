"""Small pieces of messages."""

_DIGITS, _MOST_DIGITS = 6, 15
"""Those of the format `g`, and all that a float is sure to have."""


def as_words(key: str) -> str:
    return key.replace("_", " ")


def coordinate(x: float) -> str:
    """With five decimals however far away the origin is, as on a map."""
    whole_digits = len(f"{abs(x):.0f}")
    return f"{x:.{min(_DIGITS - 1 + whole_digits, _MOST_DIGITS)}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
