"""A result in a few plain lines."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.problem.wording import as_words, coordinate, counted
from carleman_engine.results.features import describe_feature, with_doubt
from carleman_engine.results.shown import ShownField, SpeedAs, shown_fields
from carleman_engine.results.view import ResultView, unit_of

_STOP_REASONS = {
    "step_tolerance": "the {unknown} no longer changes",
    "misfit_tolerance": "the {record} is fitted to the tolerance",
    "noise_level": "the {record} is fitted down to its noise",
    "stalled": "the fit no longer improves",
    "diverged": "the iteration diverged",
    "max_iterations": "the limit on iterations was reached",
}
# Terms of one name beyond this count are given as a range.
_MOST_LISTED = 3


def summary_lines(result: ResultView, speed_as: SpeedAs = "speed") -> list[str]:
    """Without the warnings."""
    reason = _STOP_REASONS[result.stop_reason].format(
        unknown=as_words(result.unknown),
        record="flux" if result.fits[0].quantity == "flux" else "record",
    )
    iterations = counted(result.iterations, "iteration")
    first, *further = (_describe_field(result, each) for each in shown_fields(result, speed_as))
    of_all = f" over {len(result.fits)} experiments" * (len(result.fits) > 1)
    symbol, length = SYMBOLS[result.unknown], unit_of(result, "length")
    return [
        *(f"{describe_feature(feature, symbol, length)}." for feature in result.features),
        f"Stopped after {iterations}: {reason} ({result.stop_reason}).",
        f"The misfit is {result.misfit:.2e}{of_all}. {first}",
        *further,
        *remarks(result),
    ]


def remarks(result: ResultView) -> list[str]:
    """What was assumed, and what was fitted beside the unknown."""
    lines = []
    if result.layout and result.layout.sensor_assumed:
        middle = result.axes[0].mean()
        ends = " and ".join(
            f"the {'high' if x > middle else 'low'} end, x = {coordinate(x)}"
            for (x,) in result.layout.sensors
        )
        lines.append(f"The sensor was assumed at {ends}. If it was elsewhere, give `sensors`.")
    if (loss := result.details.get("loss")) and loss["decibels_per_length"] > 0:
        hertz = " Hz" if unit_of(result, "time") == "s" else ""
        lines.append(
            f"The loss is {with_doubt(loss['decibels_per_length'], loss['deviation'])} dB per "
            f"{unit_of(result, 'length') or 'unit of length'} at a frequency of "
            f"{loss['frequency']:g}{hertz}."
        )
    if result.calibration:
        lines.append(f"Also fitted: {describe_terms(result)}.")
    return lines


def describe_warnings(warnings: Iterable[Notice]) -> list[str]:
    return [f"warning ({notice.code}): {notice.message}" for notice in warnings]


def describe_terms(result: ResultView) -> str:
    """Such as "damping 0.52 ± 0.03 1/s", with one standard deviation."""
    parts = []
    for name in dict.fromkeys(term["name"] for term in result.calibration):
        terms = [term for term in result.calibration if term["name"] == name]
        unit = f" {unit_of(result, name)}".rstrip()
        if len(terms) > _MOST_LISTED:
            values = [term["value"] for term in terms]
            span = f"from {min(values):.3g} to {max(values):.3g}{unit}"
            parts.append(f"{len(terms)} values of {as_words(name)} {span}")
            continue
        for term in terms:
            place = term_place(term, result)
            parts.append(f"{as_words(name)} {term_value(term)}{unit}{place and f' ({place})'}")
    return ", ".join(parts)


def term_value(term: dict[str, Any]) -> str:
    return with_doubt(term["value"], term.get("deviation"))


def term_place(term: dict[str, Any], result: ResultView) -> str:
    """Counted from 1, and only where there are several."""
    sensors = max(len(fit.sensors) for fit in result.fits)
    counts: Sequence[tuple[str, int]] = (("experiment", len(result.fits)), ("sensor", sensors))
    return ", ".join(
        f"{key} {term[key] + 1}" for key, count in counts if count > 1 and term.get(key) is not None
    )


def _describe_field(result: ResultView, field: ShownField) -> str:
    in_body = ~np.isnan(field.values)
    symbol, known = field.symbol, field.values[field.resolved & in_body]
    if known.size == 0:
        return f"The data determine {symbol} nowhere."
    nodes = " x ".join(str(len(axis)) for axis in result.axes)
    unit = f" {field.unit}".rstrip()
    span = f"{symbol} runs from {known.min():.4g} to {known.max():.4g}{unit}"
    if not in_body.all():
        nodes = f"the body's {in_body.sum()}"
    if known.size == in_body.sum():
        return f"{span} on {nodes} nodes."
    return f"{span} on the {known.size} of {nodes} nodes that the data determine."
