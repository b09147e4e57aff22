"""What a reconstruction is given, and the account of it that its result carries."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic_core import to_jsonable_python

from carleman_engine.formats.reader import for_each_file
from carleman_engine.formats.registry import Readable
from carleman_engine.limits import Limits
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reader import parse_json, read_problem
from carleman_engine.problem.sources import Source, read_bytes


@dataclass(frozen=True)
class File:
    """The bytes of a measurement that is not on this disk, with its name."""

    name: str | None
    content: bytes


GivenProblem = Problem | Source | Mapping[str, Any]
GivenMeasurements = File | Readable | Sequence[File | Readable]


@dataclass(frozen=True)
class Inputs:
    problem: Problem
    given_problem: Any
    """The parsed file, or else None."""
    measurements: tuple[File | Readable, ...]
    """One for each experiment. A file is read once, so its digest is that of what was used."""

    @classmethod
    def of(cls, problem: GivenProblem, measurements: GivenMeasurements, limits: Limits) -> Self:
        document = None
        if not isinstance(problem, Problem | Mapping):
            content = read_bytes(problem, "/problem")
            document = parse_json(content, "/problem", limits)
            problem = document if isinstance(document, dict) else content
        problem = read_problem(problem, limits=limits)
        given: Any = measurements
        return cls(problem, document, tuple(for_each_file(problem, given, _held)))

    @property
    def sources(self) -> list[Readable]:
        return [each.content if isinstance(each, File) else each for each in self.measurements]

    def to_dict(self) -> dict[str, Any]:
        """Arrays have neither a name nor a digest, and a Python function leaves only its name."""
        return {
            "problem": self.given_problem
            or to_jsonable_python(self.problem.model_dump(exclude_unset=True), fallback=_named),
            "files": [
                {"name": each.name, "sha256": hashlib.sha256(each.content).hexdigest()}
                if isinstance(each, File)
                else {"name": None, "sha256": None}
                for each in self.measurements
            ],
        }


def _held(_: Problem, source: File | Readable) -> File | Readable:
    if isinstance(source, str | os.PathLike):
        # A name may hold bytes that no encoding of JSON can.
        name = Path(source).name.encode(errors="replace").decode()
        return File(name, read_bytes(source, "/measurement"))
    if isinstance(source, bytes | bytearray | memoryview):
        return File(None, bytes(source))
    return source


def _named(function: object) -> str:
    return f"<function {getattr(function, '__name__', type(function).__name__)}>"
