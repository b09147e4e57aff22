"""The files and overrides named on the command line."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from carleman_engine.errors import InputError
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import read_bytes


def problem_bytes(path: Path, overrides: Sequence[str]) -> bytes:
    return overridden(read_bytes(path, "/problem"), overrides)


def overridden(data: bytes, overrides: Sequence[str]) -> bytes:
    """The problem document with each KEY=VALUE applied, and untouched if there is none.

    A key is the problem's own, a setting, or dotted, as in `noise.relative`.
    """
    if not overrides:
        return data
    document = parse_json(data, "/problem", DEFAULT_LIMITS)
    if not isinstance(document, dict):
        return data  # Reading it as a problem will say what is wrong.
    for key, value in map(parse_override, overrides):
        if key in Problem.model_fields:
            document[key] = value
            continue
        group, _, key = key.rpartition(".")
        members = document.get(group or "settings") or {}
        if isinstance(members, dict):  # likewise
            document[group or "settings"] = members | {key: value}
    return json.dumps(document).encode()


def parse_override(override: str) -> tuple[str, Any]:
    """The value is JSON, or a list without its brackets, or else text."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not (key and equals and text):
        raise InputError.at("/set", f"{override!r} is not KEY=VALUE. Write, say, cells=200.")
    key = key.removeprefix("settings.").replace("-", "_")
    if key == "name":
        return key, text
    for reading in (text, text.lower(), f"[{text}]"):
        try:
            return key, json.loads(reading)
        except (ValueError, RecursionError):
            continue
    try:
        return key, float(text)  # JSON has no ".5" or "+1"
    except ValueError:
        return key, text
