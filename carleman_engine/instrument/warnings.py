"""What the fitted terms tell the user."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from carleman_engine.errors import Notice
from carleman_engine.instrument.effect import Finding
from carleman_engine.instrument.sensor_faults import SlowNoise
from carleman_engine.problem.units import Units
from carleman_engine.problem.wording import as_words

_MIMICKED = (
    " If the sensor cannot be that far off, a known field such as initial_displacement or the "
    "drive is wrong, and the band may not allow for that."
)


def with_noises_joined(findings: Iterable[Finding]) -> list[Finding]:
    """A sensor's slow noise is fitted with several memories, and told as their sum."""
    joined: dict[object, Finding] = {}
    for number, found in enumerate(findings):
        is_noise = found.effect.name == SlowNoise.effect.name
        key = (found.term.experiment, found.sensor) if is_noise else number
        if other := joined.get(key):
            found = max(found, other, key=lambda finding: finding.size)._replace(
                value=math.hypot(found.value, other.value),
                deviation=math.hypot(found.deviation, other.deviation),
            )
        joined[key] = found
    return list(joined.values())


def term_warnings(
    findings: Sequence[Finding], experiments: int, units: Units | None
) -> Iterator[Notice]:
    """One for each term that is clearly not zero. `poor_fit` if no instrument errs so much."""
    if _are_gross_together(findings):
        yield Notice(
            "poor_fit",
            "The record calls for several large faults at once, so more likely something in the "
            "problem is wrong. Do not rely on the result or on its band. Check "
            "initial_displacement or the drive, the other known fields, and wave_speed.",
        )
    for _, group in groupby(findings, key=lambda each: (each.effect.name, each.term.experiment)):
        alike = list(group)
        worst = max(alike, key=lambda finding: abs(finding.size))
        effect, sensors = worst.effect, len({each.sensor for each in alike})
        said = _describe(worst, sensors, experiments, units.of(effect.name) if units else "")
        if worst.is_gross:
            yield Notice(
                "poor_fit",
                f"The record calls for {said}. That is no small fault, so something in the problem "
                f"is wrong. Do not rely on the result or on its band. Check {effect.advice}, the "
                "units, and that the record belongs to this problem.",
            )
        elif abs(worst.size) < effect.notable:
            continue
        elif effect.name == SlowNoise.effect.name:
            yield Notice(
                "model_error",
                f"The record holds {said}, or differs from the model by as much. That is counted "
                f"in the band. Check {effect.advice}, and the known fields.",
            )
        elif any(finding.is_clear for finding in alike):
            yield Notice(
                "calibrated",
                f"The record calls for {said}. That was allowed for, also in the band. "
                f"Check {effect.advice}." + (_MIMICKED if _may_be_mimicked(worst) else ""),
            )


def _are_gross_together(findings: Sequence[Finding]) -> bool:
    """Of the body's terms and one sensor's, with its experiment's. None is gross alone."""
    if any(finding.is_gross for finding in findings):
        return False
    squares = defaultdict[tuple[int | None, int | None], float](float)
    for finding in findings:
        squares[finding.term.experiment, finding.sensor] += finding.grossness**2
    return any(
        sum(squares.get(key, 0) for key in {(None, None), (number, None), (number, sensor)}) > 1
        for number, sensor in squares
    )


def _may_be_mimicked(finding: Finding) -> bool:
    """A gain or an offset of any size, as a w0 of the same shape but another height gives both."""
    is_large = abs(finding.size) > finding.effect.largest
    is_suspect = is_large or finding.effect.name in ("gain", "offset")
    return is_suspect and finding.sensor is not None and not finding.term.is_certain


def _describe(finding: Finding, sensors: int, experiments: int, unit: str) -> str:
    name = as_words(finding.effect.name)
    article = (
        "" if name in ("damping", "hum", "slow noise") else "an " if name[0] in "aeiou" else "a "
    )
    size = f"{finding.value:.4g} ± {finding.deviation:.2g}"
    if finding.effect.name == SlowNoise.effect.name:  # Its presence is sure, and its course is not.
        size = f"about {math.hypot(finding.value, finding.deviation):.2g}"
    parts = [f"{article}{name} of {size}", unit, finding.remark]
    if sensors > 1:
        parts.append(f"in sensor {(finding.sensor or 0) + 1}, the most of {sensors}")
    if experiments > 1 and finding.term.experiment is not None:
        parts.append(f"in experiment {finding.term.experiment + 1}")
    return " ".join(filter(None, parts))
