"""Every command's flags. Nothing slow is imported here, so `--help` answers at once."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from carleman_engine.version import __version__
from service.admin import add_commands
from service.cli.loading import load_command

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]

_RESULT = "write the result as .json, .csv, .npz or .mat; may be repeated"
_PLOT = "draw the result as .png, .svg or .pdf"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="carleman",
        description="Recover a body's potential, wave speed, section or impedance "
        "from the waves that its sensors record.",
        epilog="Exit status: 0 for a result, 2 for bad input, 1 for anything else.",
    )
    parser.add_argument("--version", action="version", version=f"carleman {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_solve(commands)
    _add_check(commands)
    _add_submit(commands)
    _add_simulate(commands)
    _add_presenting(commands)
    add_commands(commands)
    return parser


def _add_solve(commands: "Commands") -> None:
    parser = _add_command(commands, "solve", "recover the unknown here, with no server")
    _add_measurements(parser)
    _add_outputs(parser)
    _add_overrides(parser)


def _add_check(commands: "Commands") -> None:
    parser = _add_command(commands, "check", "show the warnings, settings and memory of a run")
    _add_measurements(parser)
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    _add_overrides(parser)


def _add_submit(commands: "Commands") -> None:
    parser = _add_command(commands, "submit", "recover the unknown on a running service")
    parser.epilog = (
        "Each file gets a job of its own, unless the problem has `experiments`. "
        "--out and --plot may name a folder, or hold {name} for each measurement's name. "
        "CARLEMAN_API_KEY is the key to send."
    )
    add = parser.add_argument
    _add_measurements(parser)
    add(
        "--url",
        default=os.environ.get("CARLEMAN_URL") or "http://127.0.0.1:8000",
        help="the service (default: CARLEMAN_URL, or http://127.0.0.1:8000)",
    )
    add(
        "--patience",
        type=float,
        default=300.0,
        metavar="SECONDS",
        help="the longest outage of the service to sit through (default: 300)",
    )
    _add_outputs(parser)
    _add_overrides(parser)


def _add_simulate(commands: "Commands") -> None:
    parser = _add_command(commands, "simulate", "make the record that a known body gives")
    add = parser.add_argument
    truth = parser.add_mutually_exclusive_group(required=True).add_argument
    truth(
        "--truth",
        metavar="FIELD",
        help='the true unknown: a number, a formula, {"values": [...]}, a table of samples, '
        "or a saved result",
    )
    truth("--potential", metavar="FIELD", help="the same, where the unknown is the potential")
    add("--duration", type=float, metavar="T", help="length of a record in time")
    add(
        "--frequencies",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="ends of a sweep over frequency (default: until the body is 15 wavelengths long)",
    )
    add(
        "--noise",
        type=float,
        default=0.0,
        metavar="A",
        help="the paper's level: each sample times 1 + A * N(0, 0.5^2)",
    )
    add(
        "--noise-floor",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="added noise: its standard deviation over the record's largest value",
    )
    add("--seed", type=int, default=0, metavar="N", help="seed of the noise (default: 0)")
    add("--cells", type=int, metavar="N", help="cells of the simulation's own grid")
    add("--samples", type=int, metavar="N", help="samples in the record")
    add(
        "--out",
        required=True,
        type=Path,
        action="append",
        metavar="FILE",
        help=".csv, .tsv, .txt, .npz, .mat, .s1p or .s2p; for several experiments, repeat it or "
        "let the files be numbered",
    )
    _add_overrides(parser)


def _add_presenting(commands: "Commands") -> None:
    saved = "a result that was saved as .json, .npz or .mat"
    plot = _add_runner(commands, "plot", "draw a saved result, or several on common axes")
    add = plot.add_argument
    add("results", type=Path, nargs="+", metavar="RESULT", help=saved)
    add("--out", required=True, type=Path, metavar="FILE", help=".png, .svg or .pdf")
    _add_speed_as(plot)
    report = _add_runner(commands, "report", "make a saved result into one page to hand on")
    add = report.add_argument
    add("result", type=Path, metavar="RESULT", help=saved)
    add("--out", required=True, type=Path, metavar="FILE", help=".html")
    _add_speed_as(report)


def _add_command(commands: "Commands", name: str, purpose: str) -> argparse.ArgumentParser:
    """A command on a problem."""
    parser = _add_runner(commands, name, purpose)
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="the problem, a JSON file")
    return parser


def _add_runner(commands: "Commands", name: str, purpose: str) -> argparse.ArgumentParser:
    """A command that `service.cli.NAME.run` runs."""
    parser = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
    parser.set_defaults(run=lambda args: load_command(name).run(args))
    return parser


def _add_measurements(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "measurements",
        type=Path,
        nargs="+",
        metavar="MEASUREMENT",
        help="a table, Touchstone, CITIfile, MDIF, METAS .sdatcv, Campbell TDR, WAV, TDMS, SEG-Y, "
        ".npz, .mat, HDF5 or another known format; one for each experiment",
    )
    parser.add_argument(
        "--background",
        dest="backgrounds",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the same survey with the object taken away; repeat it for each experiment",
    )


def _add_speed_as(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed-as",
        choices=("speed", "permittivity", "index"),
        default="speed",
        help="how pictures and summaries show a recovered wave speed (default: speed)",
    )


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, action="append", default=[], metavar="FILE", help=_RESULT)
    add("--plot", type=Path, action="append", default=[], metavar="FILE", help=_PLOT)
    _add_speed_as(parser)
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a setting (cells=200) or a key of the problem (flux_scale=-1). A field may "
        "come from a table or a saved result (initial_displacement=shape.csv). May be repeated",
    )
