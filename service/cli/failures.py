"""Exit statuses, and faults told in terms of the user's files and flags."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from carleman_engine.errors import Fault

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def tell(*lines: str) -> None:
    """Print to standard error. Text from files and servers must not steer the terminal."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def complain(*messages: str) -> None:
    tell(*(f"error: {message}" for message in messages))


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def describe_faults(
    faults: Iterable[Fault],
    problem: Path | str,
    measurements: Sequence[Path],
    overrides: Iterable[str],
) -> list[str]:
    """`/problem/domain/0` becomes `problem.json: domain/0`, and `/duration` `--duration`."""
    overridden = {text.partition("=")[0].strip().replace(".", "/") for text in overrides}
    numbered = {str(number): str(path) for number, path in enumerate(measurements)}
    files = {"problem": str(problem), "measurement": ", ".join(numbered.values()) or "measurement"}
    lines = []
    for fault in faults:
        part, _, key = fault.pointer.removeprefix("/").partition("/")
        place = files.get(part, part and f"--{part.replace('_', '-')}")
        if part == "measurement" and key.partition("/")[0] in numbered:
            number, _, key = key.partition("/")
            place = numbered[number]
        as_set = key if key in overridden else re.sub(r"^experiments/\d+/", "", key)
        if part == "problem" and {as_set, as_set.removeprefix("settings/")} & overridden:
            place, key = f"--set {as_set.removeprefix('settings/').replace('/', '.')}", ""
        lines.append(": ".join(filter(None, [place, key, fault.detail])))
    return lines
