"""What a reconstruction is given, and the account of it that its result carries."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic_core import to_jsonable_python

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import AnyMeasurement
from carleman_engine.formats.reader import for_each_file, read_for
from carleman_engine.formats.registry import Readable
from carleman_engine.formats.surveys.background import BACKGROUND, with_background
from carleman_engine.limits import Limits
from carleman_engine.problem.document import Problem
from carleman_engine.problem.reader import parse_json, read_problem
from carleman_engine.problem.sources import Source, read_bytes
from carleman_engine.problem.wording import counted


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
    backgrounds: tuple[File | Readable, ...] = ()
    """None, or one for each survey."""

    @classmethod
    def of(
        cls,
        problem: GivenProblem,
        measurements: GivenMeasurements,
        limits: Limits,
        background: GivenMeasurements | None = None,
    ) -> Self:
        document = None
        if not isinstance(problem, Problem | Mapping):
            content = read_bytes(problem, "/problem")
            document = parse_json(content, "/problem", limits)
            problem = document if isinstance(document, dict) else content
        problem = read_problem(problem, limits=limits)
        given: Any = measurements
        held = tuple(for_each_file(problem, given, _held))
        return cls(problem, document, held, _held_backgrounds(problem, background))

    @property
    def sources(self) -> list[Readable]:
        return [_content(each) for each in self.measurements]

    def read(self, limits: Limits) -> list[AnyMeasurement]:
        """One for each experiment. Raises InputError."""
        read = for_each_file(self.problem, self.sources, partial(read_for, limits=limits))
        return self.with_backgrounds(read, limits)

    def with_backgrounds(
        self, read: Sequence[AnyMeasurement], limits: Limits
    ) -> list[AnyMeasurement]:
        if not self.backgrounds:
            return list(read)
        pairs = zip(self.problem.each_experiment(), read, self.backgrounds, strict=True)
        joined: list[AnyMeasurement] = []
        for number, (experiment, measurement, background) in enumerate(pairs):
            try:
                joined.append(
                    with_background(experiment, measurement, _content(background), limits)
                )
            except InputError as error:
                place = f"{BACKGROUND}/{number}" if self.problem.experiments else BACKGROUND
                raise error.moved(BACKGROUND, place) from None
        return joined

    def to_dict(self) -> dict[str, Any]:
        """Arrays have neither a name nor a digest, and a Python function leaves only its name."""
        return {
            "problem": self.given_problem
            or to_jsonable_python(self.problem.model_dump(exclude_unset=True), fallback=_named),
            "files": [_account(each) for each in self.measurements],
        } | ({"backgrounds": list(map(_account, self.backgrounds))} if self.backgrounds else {})


def _content(source: File | Readable) -> Readable:
    return source.content if isinstance(source, File) else source


def _account(source: File | Readable) -> dict[str, str | None]:
    if isinstance(source, File):
        return {"name": source.name, "sha256": hashlib.sha256(source.content).hexdigest()}
    return {"name": None, "sha256": None}


def _held_backgrounds(problem: Problem, given: Any) -> tuple[File | Readable, ...]:
    listed = list(given) if isinstance(given, list | tuple) else [given] * (given is not None)
    if len(listed) not in (0, count := len(problem.each_experiment())):
        raise InputError.at(
            BACKGROUND,
            f"Found {counted(len(listed), 'background')} for {counted(count, 'survey')}. Give one "
            "for each, in the same order.",
        )
    try:
        return tuple(_held(problem, source) for source in listed)
    except InputError as error:
        raise error.moved("/measurement", BACKGROUND) from None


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
