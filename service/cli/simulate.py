"""`carleman simulate`: a measurement file from a known potential."""

import argparse
from typing import Any

from carleman_engine import read_problem, simulate
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.measurements.writer import write_measurement
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import read_bytes
from service.cli.failures import tell
from service.cli.outputs import check_output, file_ids, replacing
from service.cli.progress_bar import ProgressBar
from service.cli.summary import describe_warnings


def run(args: argparse.Namespace) -> int:
    check_output(args.out, "/out", ("csv", "tsv", "txt", "npz", "mat"), file_ids([args.problem]))
    problem = read_problem(args.problem)
    with ProgressBar("simulating"):
        measurement = simulate(
            problem,
            _read_field(args.potential),
            args.duration,
            noise=args.noise,
            seed=args.seed,
            cells=args.cells,
            samples=args.samples,
        )
    with replacing(args.out) as draft:
        write_measurement(measurement, draft)
    tell(*describe_warnings(measurement.warnings))
    samples, sensors = measurement.flux.shape
    tell(f"Wrote {args.out}: {samples} samples at {sensors} sensor{'' if sensors == 1 else 's'}.")
    return 0


def _read_field(text: str) -> Any:
    """A plain number is a formula too."""
    if text.lstrip().startswith("{"):
        return parse_json(text.encode(), "/potential", DEFAULT_LIMITS)
    if text.lower().endswith(".json"):
        return parse_json(read_bytes(text, "/potential"), "/potential", DEFAULT_LIMITS)
    return text
