"""Our own words for what pydantic finds wrong with a value."""

from collections.abc import Mapping
from typing import Any

from carleman_engine.problem.spelling import quote
from carleman_engine.problem.wording import counted

_WANTED = {
    "finite_number": "a finite number",
    "greater_than": "a number greater than {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "literal_error": "one of {expected}",
    "string_too_short": "text that is not empty",
    "string_too_long": "text of at most {max_length:,} characters",
    "string_pattern_mismatch": "text of the form that the manual shows",
    "string_unicode": "text that is valid unicode",
}
_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in double quotes",
    **dict.fromkeys(("tuple", "list"), "a list in square brackets"),
    **dict.fromkeys(("model", "dict"), "an object of keys and values in braces"),
}
"""By the first word of the error's type, as in float_parsing."""


def complaint(error: Mapping[str, Any]) -> str:
    kind, given, limits = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return f"The key '{error['loc'][-1]}' is required. Add it."
    if kind == "too_short":
        return f"This list is too short. Give at least {counted(limits['min_length'], 'item')}."
    if kind == "too_long":
        return f"This list is too long. Give at most {counted(limits['max_length'], 'item')}."
    wanted = _WANTED.get(kind, "").format(**limits) or _KINDS.get(kind.partition("_")[0])
    # Python refuses to print a very long integer.
    is_shown = isinstance(given, str | float) or (isinstance(given, int) and abs(given) < 1e60)
    shown = f", not {quote(given)}" if is_shown else ""
    return f"Give {wanted or 'a value of the kind that the manual shows for this key'}{shown}."
