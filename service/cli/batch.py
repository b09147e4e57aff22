"""Output names for one measurement file or many."""

from collections.abc import Sequence
from pathlib import Path

from carleman_engine.errors import InputError
from service.cli.outputs import Outputs, choose_outputs, file_ids

_NAME = "{name}"


def plan_outputs(
    results: Sequence[Path],
    plots: Sequence[Path],
    problem_files: Sequence[Path],
    jobs: Sequence[Sequence[Path]],
) -> list[tuple[Sequence[Path], Outputs]]:
    """Each job's files with its checked outputs. A path may be a folder, or hold `{name}`."""
    many = len(jobs) > 1
    if many and not results:
        results = [Path(f"{_NAME}.result.json")]
    results = [_as_pattern(path, "/out", "json", many) for path in results]
    plots = [_as_pattern(path, "/plot", "png", many) for path in plots]
    inputs = file_ids([*problem_files, *(path for files in jobs for path in files)])
    plan = []
    for files, name in zip(jobs, distinct_names([files[0] for files in jobs]), strict=True):
        outputs = choose_outputs(_named(results, name), _named(plots, name), files[0])
        outputs.check(inputs)
        plan.append((files, outputs))
    return plan


def _as_pattern(path: Path, pointer: str, extension: str, many: bool) -> Path:
    if _NAME in path.name:
        folder, pattern = path.parent, path
    elif path.is_dir() or not path.suffix:
        folder, pattern = path, path / f"{_NAME}.{extension}"
    elif many:
        remedy = f"Name a folder, or a pattern such as '{_NAME}-{path.name}'."
        raise InputError.at(pointer, f"Several results cannot share {path}. {remedy}")
    else:
        return path
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(
            pointer, f"Cannot make the folder {folder}: {error.strerror}."
        ) from error
    return pattern


def _named(patterns: Sequence[Path], name: str) -> list[Path]:
    return [path.with_name(path.name.replace(_NAME, name)) for path in patterns]


def distinct_names(measurements: Sequence[Path]) -> list[str]:
    """The shortest kind of name that tells the files apart, also where letter case is ignored."""
    for names in (
        [path.stem for path in measurements],
        [f"{path.absolute().parent.name}-{path.stem}" for path in measurements],
    ):
        if len({name.casefold() for name in names}) == len(names):
            return names
    return [f"{path.stem}-{number}" for number, path in enumerate(measurements, 1)]
