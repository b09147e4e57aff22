"""The files and overrides named on the command line."""

import json
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from carleman_engine.errors import Fault, InputError
from carleman_engine.field_files import EXTENSIONS, read_field
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.problem.document import FIELD_NAMES, Problem
from carleman_engine.problem.experiments import EXPERIMENT_KEYS
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.settings import Settings
from carleman_engine.problem.sources import read_bytes
from carleman_engine.problem.spelling import quote, suggestion
from carleman_engine.result import Result
from carleman_engine.saved import read_result


def saved_result(path: Path) -> Result:
    try:
        return read_result(path)
    except InputError as error:
        raise InputError(*(Fault("", f"{path}: {f.detail}") for f in error.faults)) from None


def problem_bytes(path: Path, overrides: Sequence[str]) -> bytes:
    return overridden(read_bytes(path, "/problem"), overrides)


def overridden(data: bytes, overrides: Sequence[str]) -> bytes:
    """The problem document with each KEY=VALUE applied, and untouched if there is none.

    A key is the problem's own, a setting, or dotted, as in `noise.relative` or `pulses.0.at`.
    """
    if not overrides:
        return data
    document = parse_json(data, "/problem", DEFAULT_LIMITS)
    if not isinstance(document, dict):
        return data  # Reading it as a problem will say what is wrong.
    # What is set for one experiment wins over what is set for all, in whatever order they come.
    changes = sorted(map(parse_override, overrides), key=lambda c: c[0].startswith("experiments."))
    for key, value in changes:
        path = _path_of(key)
        if file := _file_for(path, value):
            domain = document.get("domain")
            is_nested = isinstance(domain, list) and domain and isinstance(domain[0], list)
            axes = "t" if _is_signal(path) else "xyz"[: len(domain or ()) if is_nested else 1]
            value = read_field(file, path[-1], axes, "/set")
        _override(document, path, value, key)
    return json.dumps(document).encode()


def problem_files(path: Path, overrides: Sequence[str]) -> list[Path]:
    """Every file that `problem_bytes` reads."""
    fields = (_file_for(_path_of(key), value) for key, value in map(parse_override, overrides))
    return [path, *filter(None, fields)]


def field_file(value: Any) -> Path | None:
    """No formula starts with @, or ends like the name of a file."""
    if isinstance(value, str) and (value.startswith("@") or value.lower().endswith(EXTENSIONS)):
        return Path(value.removeprefix("@"))
    return None


def _file_for(path: list[str], value: Any) -> Path | None:
    return field_file(value) if _is_signal(path) or path[-1] in FIELD_NAMES else None


def _is_signal(path: list[str]) -> bool:
    return path[-1] == "signal" or path[-2:-1] == ["incident"]


def _path_of(key: str) -> list[str]:
    path = key.split(".")
    if path[0] in Problem.key_names().values():
        return path
    if path[0] in Settings.model_fields:
        return ["settings", *path]
    meant = {**Problem.other_names, **Settings.other_names}.get(path[0].lower())
    hint = (
        f"Did you mean {meant}?"
        if meant and not meant.startswith('"settings"')
        else suggestion(path[0], [*Problem.key_names().values(), *Settings.model_fields])
    )
    raise InputError.at(
        "/set",
        f"{quote(path[0])} is neither a key of the problem nor a setting. "
        + (hint or f"The settings are {', '.join(Settings.model_fields)}."),
    )


def _override(document: dict[str, Any], path: list[str], value: Any, key: str) -> None:
    """An experiment's own key hides the whole of the shared one, unless it is null."""
    entries = document.get("experiments")
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        entries = []
    if path[0] == "experiments" and len(path) > 3:
        for number, entry in enumerate(entries):
            if str(number) == path[1] and entry.get(path[2]) is None:
                entry[path[2]] = deepcopy(document.get(path[2]))  # to keep its other parts
    elif path[0] in EXPERIMENT_KEYS and path[0] != "name":  # which is the job's own
        holders = [entry for entry in entries if entry.get(path[0]) is not None]
        for entry in holders:
            if len(path) == 1:
                del entry[path[0]]
            else:
                _put(entry, path, deepcopy(value), key)
        if len(path) > 1 and holders and len(holders) == len(entries):
            return  # No experiment uses the shared key, which may lack this part.
    _put(document, path, value, key)


def _put(document: Any, path: list[str], value: Any, key: str) -> None:
    step: Any
    step, *rest = path
    if isinstance(document, list):
        if not (step.isdecimal() and int(step) < len(document)):
            raise InputError.at(
                "/set", f"In {quote(key)}, give a place in the list, from 0 to {len(document) - 1}."
            )
        step = int(step)
    if not rest:
        document[step] = value
        return
    member = document[step] if isinstance(document, list) else document.get(step)
    if step == "boundaries" and isinstance(member, str):
        raise InputError.at("/set", "All faces have one kind. Set `boundaries` as a whole.")
    if not isinstance(member, dict | list):
        member = document[step] = {}
    _put(member, rest, value, key)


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
