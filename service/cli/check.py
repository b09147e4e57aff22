"""`carleman check`: what a reconstruction would do, without doing it."""

import argparse
import json

from carleman_engine import CheckReport, check, read_measurement, read_problem
from service.cli.failures import printable
from service.cli.inputs import problem_bytes
from service.cli.summary import describe_warnings

_CLIMBS = "That is the finest grid that the run may climb to. It often ends on a coarser one."


def run(args: argparse.Namespace) -> int:
    problem = read_problem(problem_bytes(args.problem, args.overrides))
    report = check(problem, read_measurement(args.measurement))
    if args.json:
        print(json.dumps(report.to_dict()))
    else:
        may_climb = problem.settings.method == "auto" and problem.settings.cells is None
        print(*map(printable, _describe(report, may_climb)), sep="\n")
    return 0


def _describe(report: CheckReport, may_climb: bool) -> list[str]:
    t = report.record.t
    width = max(map(len, report.settings))
    return [
        f"The record runs from t = {t[0]:.4g} to {t[-1]:.4g}.",
        f"The run needs about {report.memory_bytes / 1e6:,.0f} MB of memory, with these settings:",
        *(f"  {key:{width}}  {_as_text(value)}" for key, value in report.settings.items()),
        *([_CLIMBS] if may_climb else []),
        *(describe_warnings(report.warnings) or ["No warnings."]),
    ]


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return "-" if value is None else str(value).lower()
