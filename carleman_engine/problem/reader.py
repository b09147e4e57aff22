"""Read the problem document from a file, its bytes or a mapping."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.document import Problem
from carleman_engine.problem.model import input_errors
from carleman_engine.problem.sources import Source, read_bytes, unicode_text
from carleman_engine.problem.spelling import quote

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
# A run of letters with no ASCII among them, a piece of UTF-8, or a byte that Western text lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81-\x83\x88\x8d\x8f\x90\x9d]")
_REMEDIES = {
    "','": "put a comma or a closing bracket",
    "':'": "put a colon after the key",
    "property name": "put a key in double quotes",
    "value": "put a number, text in double quotes, true, false or null",
    "Unterminated": "close the quotes that open",
    "control character": "close the quotes, or remove the line break or tab",
    "escape": "double the backslash",
    "Extra data": "keep one object, and remove what starts",
}
"""By a piece of the parser's own message."""


def read_problem(
    source: Source | Mapping[str, Any] | Problem, *, limits: Limits = DEFAULT_LIMITS
) -> Problem:
    if isinstance(source, Problem):
        return source
    if not isinstance(source, Mapping):
        source = parse_json(read_bytes(source, "/problem"), "/problem", limits)
    with input_errors("/problem"):
        return Problem.model_validate(source, context=limits)


def parse_json(data: bytes, pointer: str, limits: Limits = DEFAULT_LIMITS) -> Any:
    """JSON in any Unicode encoding, of bounded depth, with no key given twice."""
    text = unicode_text(data, pointer) or _western_text(data, pointer)
    if _depth(text) > limits.json_depth:
        raise InputError.at(
            pointer, f"The JSON is nested more than {limits.json_depth} deep. Flatten it."
        )

    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, value in pairs:
            if key in keys:
                raise InputError.at(pointer, f"The key {quote(key)} is given twice. Keep one.")
            keys[key] = value
        return keys

    try:
        return json.loads(text, object_pairs_hook=unique_keys, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise InputError.at(
            pointer,
            f"Not valid JSON at line {error.lineno}, column {error.colno}: {_explain(error)}",
            error.lineno,
            error.colno,
        ) from None


def _western_text(data: bytes, pointer: str) -> str:
    """Windows-1252. A name is too short to tell the other code pages apart."""
    if foreign := _NOT_WESTERN.search(data):
        line = len(data[: foreign.end()].splitlines())
        detail = f"Line {line} is not in UTF-8, and its code page cannot be told. Save it as UTF-8."
        raise InputError.at(pointer, detail, line)
    return data.decode("cp1252")


def _integer(digits: str) -> int | float:
    """Python refuses to convert very long integers, and NumPy cannot hold them."""
    return int(digits) if len(digits) < 19 else float(digits)


def _depth(text: str) -> int:
    outside_strings = _STRING.sub("", text).encode("ascii", errors="ignore")
    brackets = np.frombuffer(outside_strings.translate(None, _NOT_BRACKETS), dtype=np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _explain(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :][:20]
    if not before and not after:
        return "it is empty."
    if not after:
        return "it ends early. Close every bracket."
    if after[0] in "'“”‘’„":
        return 'put keys and text in straight double quotes (").'
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments. Remove this one."
    if after.startswith("```"):
        return "remove the code fence around it."
    if (before.endswith(",") and after[0] in "]}") or "trailing comma" in error.msg:
        return "remove the comma before the closing bracket."
    if before.endswith(",") and after[0].isdigit():
        return "write decimals with a point, not a comma."
    remedies = (remedy for sign, remedy in _REMEDIES.items() if sign in error.msg)
    return f"{next(remedies, 'correct the text')} at {quote(after)}."
