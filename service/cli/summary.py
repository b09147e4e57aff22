"""What a command says once it has a result."""

from collections.abc import Sequence
from pathlib import Path

from carleman_engine.result import Result
from carleman_engine.results.shown import SpeedAs
from carleman_engine.results.summary import describe_warnings, summary_lines


def summarise(
    result: Result, written: Sequence[Path], *, quiet: bool = False, speed_as: SpeedAs = "speed"
) -> list[str]:
    if quiet:
        return describe_warnings(result.warnings)
    wrote = [f"Wrote {', '.join(map(str, written))}."] if written else []
    return [*summary_lines(result, speed_as), *describe_warnings(result.warnings), *wrote]
