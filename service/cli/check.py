"""`carleman check`: what a reconstruction would do, without doing it."""

import argparse
import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path

from carleman_engine import CheckReport, InputError, check, read_problem
from carleman_engine.problem.wording import as_words
from carleman_engine.records.described import Description
from carleman_engine.records.description import describe_measurement
from carleman_engine.records.survey import in_hertz
from carleman_engine.records.traces import FluxTraces, frequency_scale
from carleman_engine.results.summary import describe_warnings
from service.cli.failures import printable
from service.cli.inputs import problem_bytes
from service.cli.understood import describe_file

_CLIMBS = "That is the finest grid that the run may climb to. It often ends on a coarser one."


def run(args: argparse.Namespace) -> int:
    problem = None
    try:
        problem = read_problem(problem_bytes(args.problem, args.overrides))
        report = check(problem, args.measurements, background=args.backgrounds)
    except InputError:
        # What was understood of the file is often the way to the fault.
        if not args.json:
            experiments = chain(problem.each_experiment() if problem else (), repeat(None))
            for path, own in zip(args.measurements, experiments, strict=False):
                with suppress(InputError):
                    _show([path], [describe_measurement(path, own)])
        raise
    if args.json:
        print(json.dumps(report.to_dict()))
    else:
        may_climb = problem.settings.method == "auto" and problem.settings.cells is None
        _show(args.measurements, report.files)
        print(*map(printable, _describe(report, may_climb)), sep="\n")
    return 0


def _show(paths: Sequence[Path], descriptions: Sequence[Description]) -> None:
    for path, description in zip(paths, descriptions, strict=True):
        print(*map(printable, describe_file(str(path), description)), sep="\n", flush=True)


def _describe(report: CheckReport, may_climb: bool) -> list[str]:
    settings = {key: value for key, value in report.settings.items() if value is not None}
    width = max(map(len, settings))
    return [
        *map(_describe_record, report.records),
        f"The run needs about {report.memory_bytes / 1e6:,.0f} MB of memory, with these settings:",
        *(f"  {key:{width}}  {_as_text(value)}" for key, value in settings.items()),
        *([_CLIMBS] if may_climb else []),
        *(describe_warnings(report.warnings) or ["No warnings."]),
    ]


def _describe_record(record: FluxTraces) -> str:
    if record.survey:
        low, high = (in_hertz(record.survey.frequency[end]) for end in (0, -1))
        span = f"is at {low}" if low == high else f"runs from {low} to {high}"
        return (
            f"The survey {span}, with{'out' * (not record.survey.background_misfit)} a background."
        )
    first, last = record.t[[0, -1]]
    if record.over == "time":
        return f"The record runs from t = {first:.4g} to {last:.4g}."
    unit, hertz = frequency_scale(last)
    symbols = ", ".join(name.removeprefix("Re ") for name in (record.labels or ())[::2])
    held = symbols if record.quantity == "scattering" else f"the {as_words(record.quantity)}"
    return f"The record holds {held} from {first / hertz:.4g} to {last / hertz:.4g} {unit}."


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower()
