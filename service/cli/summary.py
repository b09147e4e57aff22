"""A result in a few plain lines."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from carleman_engine.errors import Notice
from carleman_engine.result import Result, StopReason
from carleman_engine.unknown import SYMBOLS
from carleman_engine.wording import as_words, describe_terms

STOP_REASONS: dict[StopReason, str] = {
    "step_tolerance": "the {unknown} no longer changes",
    "misfit_tolerance": "the {record} is fitted to the tolerance",
    "noise_level": "the {record} is fitted down to its noise",
    "stalled": "the fit no longer improves",
    "diverged": "the iteration diverged",
    "max_iterations": "the limit on iterations was reached",
}


def summarise(result: Result, written: Sequence[Path], *, quiet: bool = False) -> list[str]:
    if quiet:
        return describe_warnings(result.warnings)
    plural = "" if result.iterations == 1 else "s"
    reason = STOP_REASONS[result.stop_reason].format(
        unknown=as_words(result.unknown),
        record="flux" if result.fit.quantity == "flux" else "record",
    )
    lines = [
        f"Stopped after {result.iterations} iteration{plural}: {reason} ({result.stop_reason}).",
        f"The misfit is {result.misfit:.2e}. {_describe_field(result)}",
        *([f"Also fitted: {describe_terms(result.calibration)}."] if result.calibration else []),
        *describe_warnings(result.warnings),
    ]
    if written:
        lines.append(f"Wrote {', '.join(map(str, written))}.")
    return lines


def describe_warnings(warnings: Iterable[Notice]) -> list[str]:
    return [f"warning ({notice.code}): {notice.message}" for notice in warnings]


def _describe_field(result: Result) -> str:
    symbol, known = SYMBOLS[result.unknown], result.recovered[result.resolved]
    if known.size == 0:
        return f"The data determine {symbol} nowhere."
    nodes = " x ".join(str(len(axis)) for axis in result.axes)
    span = f"{symbol} runs from {known.min():.4g} to {known.max():.4g}"
    if result.resolved.all():
        return f"{span} on {nodes} nodes."
    return f"{span} on the {known.size} of {nodes} nodes that the data determine."
