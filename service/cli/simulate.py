"""`carleman simulate`: measurement files from a known body."""

import argparse
from pathlib import Path
from typing import Any

from carleman_engine import (
    FrequencyResponse,
    InputError,
    Measurement,
    Problem,
    read_problem,
    simulate,
)
from carleman_engine.field_files import read_field
from carleman_engine.formats.measurement import AnyMeasurement, Survey
from carleman_engine.formats.writer import TOUCHSTONE_PORTS, survey_bytes, write_measurement
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.wording import counted
from carleman_engine.results.summary import describe_warnings
from carleman_engine.simulation.columns import wide_table
from service.cli.failures import tell
from service.cli.inputs import field_file, problem_bytes, problem_files
from service.cli.outputs import check_output, file_ids, format_of, replacing
from service.cli.progress_bar import ProgressBar

# Unlike a plain record's .txt, this one has tabs: the name of a column may hold a space.
_SEPARATORS = {"csv": ",", "tsv": "\t", "txt": "\t"}
_FORMATS = (*_SEPARATORS, "npz", "mat", "s1p", "s2p")


def run(args: argparse.Namespace) -> int:
    problem = read_problem(problem_bytes(args.problem, args.overrides))
    experiments = problem.each_experiment()
    paths = _one_for_each(args.out, len(experiments))
    flag = "truth" if args.potential is None else "potential"
    truth = getattr(args, flag)
    inputs = problem_files(args.problem, args.overrides)
    if truth_file := field_file(truth):
        inputs.append(truth_file)
    for own, path in zip(experiments, paths, strict=True):
        # Only a table has columns for the problem to choose from.
        formats = tuple(_SEPARATORS) if own.selection.columns else _FORMATS
        check_output(path, "/out", formats, file_ids(inputs))
    try:
        with ProgressBar("simulating"):
            made = simulate(
                problem,
                **{flag: _true_field(truth, problem)},
                duration=args.duration,
                frequencies=args.frequencies,
                ports=TOUCHSTONE_PORTS.get(paths[0].suffix.lower()),
                noise=args.noise,
                noise_floor=args.noise_floor,
                seed=args.seed,
                cells=args.cells,
                samples=args.samples,
            )
    except InputError as error:
        raise error.moved("/potential", f"/{flag}") from None
    measurements = made if isinstance(made, list) else [made]
    for own, measurement, path in zip(experiments, measurements, paths, strict=True):
        with replacing(path) as draft:
            if own.columns and isinstance(measurement, Measurement):
                draft.write_bytes(wide_table(measurement, _SEPARATORS[format_of(path)]))
            elif isinstance(measurement, Survey):
                draft.write_bytes(survey_bytes(measurement, draft.suffix, own.column_roles))
            else:
                write_measurement(measurement, draft, own.measured or "flux")
        tell(*describe_warnings(measurement.warnings), f"Wrote {path}: {_size(measurement)}.")
    return 0


def _one_for_each(paths: list[Path], experiments: int) -> list[Path]:
    if experiments == 1:
        # Scripts rely on a later --out taking the place of an earlier one.
        for path in paths[:-1]:
            if path.resolve() != paths[-1].resolve():
                tell(
                    f"warning: {path} is not written: one experiment gives one file, the last "
                    "--out. Run the command again for another."
                )
        return paths[-1:]
    if len(paths) == 1:
        return [paths[0].with_stem(f"{paths[0].stem}-{k + 1}") for k in range(experiments)]
    if len({path.resolve() for path in paths}) != experiments or len(paths) != experiments:
        raise InputError.at(
            "/out",
            f"The problem has {experiments} experiments. Name a different file for each, or one "
            "file that is then numbered.",
        )
    return paths


def _size(measurement: AnyMeasurement) -> str:
    if isinstance(measurement, FrequencyResponse):
        count, ports, _ = measurement.values.shape
        return f"{count} frequencies at {counted(ports, 'port')}"
    if isinstance(measurement, Survey):
        count, sources, sensors = measurement.value.shape
        return f"{count} frequencies, {counted(sources, 'source')}, {counted(sensors, 'sensor')}"
    samples, sensors = measurement.flux.shape
    return f"{samples} samples at {counted(sensors, 'sensor')}"


def _true_field(text: str, problem: Problem) -> Any:
    """A plain number is a formula too."""
    if text.lstrip().startswith("{"):
        return parse_json(text.encode(), "/potential", DEFAULT_LIMITS)
    if file := field_file(text):
        axes = "xyz"[: problem.dimension]
        fields = {name: read_field(file, name, axes, "/potential") for name in problem.unknowns}
        return fields if len(fields) > 1 else fields[problem.unknown]
    return text
