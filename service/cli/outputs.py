"""Where results go. Paths are checked before the work, and files are replaced whole."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import cast

from carleman_engine.errors import InputError
from carleman_engine.export import FORMATS, Format, result_bytes
from carleman_engine.result import Result
from carleman_engine.results.shown import SpeedAs
from carleman_engine.runtime.folders import probe_folder

PLOT_FORMATS = ("png", "svg", "pdf")

FileId = tuple[int, int]


@dataclass(frozen=True)
class Outputs:
    results: Sequence[Path]
    """With none, the JSON goes to standard output."""
    plots: Sequence[Path]

    @property
    def paths(self) -> list[Path]:
        return [*self.results, *self.plots]

    def check(self, inputs: set[FileId]) -> None:
        for path in self.results:
            check_output(path, "/out", FORMATS, inputs)
        for path in self.plots:
            check_output(path, "/plot", PLOT_FORMATS, inputs)

    def write(self, result: Result, speed_as: SpeedAs = "speed") -> None:
        if not self.results:
            sys.stdout.write(result_bytes(result, "json").decode())
        for path in self.results:
            write_file(path, result_bytes(result, cast(Format, format_of(path))))
        if self.plots:
            from carleman_engine.plots import figure_bytes, plot_result  # slow to import

            for path in self.plots:
                figure = plot_result(result, speed_as=speed_as)
                write_file(path, figure_bytes(figure, format_of(path)))


def choose_outputs(results: Sequence[Path], plots: Sequence[Path], measurement: Path) -> Outputs:
    """A result is no use on a terminal, so there it goes to a new file if none was named."""
    if results or not sys.stdout.isatty():
        return Outputs(results, plots)
    names = (f"{measurement.stem}.result{'' if n == 1 else f'-{n}'}.json" for n in count(1))
    return Outputs([next(Path(name) for name in names if not Path(name).exists())], plots)


def file_ids(paths: Iterable[Path]) -> set[FileId]:
    """The same for every name of a file, through links and in any letter case."""
    found = []
    for path in paths:
        with suppress(OSError):  # Reading the file will say what is wrong with it.
            found.append(path.stat())
    return {(status.st_dev, status.st_ino) for status in found}


def check_output(path: Path, pointer: str, formats: Sequence[str], inputs: set[FileId]) -> None:
    def refusal(reason: str) -> InputError:
        return InputError.at(pointer, f"Cannot write {path}: {reason}.")

    if path.is_dir():
        raise refusal(f"it is a folder. Name a file, such as {path / f'out.{formats[0]}'}")
    if format_of(path) not in formats:
        raise refusal(f"the extension gives the format. Use one of .{', .'.join(formats)}")
    if not path.parent.is_dir():
        raise refusal(f"there is no folder {path.parent}. Create it first")
    if path.exists() and file_ids([path]) <= inputs:
        raise refusal("it is an input of this command. Choose another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise refusal("it is read-only. Choose another name")
    try:
        probe_folder(path.resolve().parent)
    except OSError as error:
        raise refusal(f"{error.strerror}. Choose another folder") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once complete, so a failure spoils no older file."""
    target = path.resolve()
    draft = target.with_name(f".carleman-{os.getpid()}{path.suffix.lower()}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


def format_of(path: Path) -> str:
    name = path.name.lower()
    return "features.csv" if name.endswith(".features.csv") else Path(name).suffix.removeprefix(".")
