"""What the finished field makes of each record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.diagnostics.causes import other_end
from carleman_engine.diagnostics.fit import Comparison, poor_fit
from carleman_engine.diagnostics.line import model_error
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.effect import Finding
from carleman_engine.instrument.sampled_fields import KnownFields
from carleman_engine.inversion.objective import Fit
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.grid.finish import Finish
from carleman_engine.physics.grid.levels import checking_grid
from carleman_engine.physics.grid.multilevel import LevelEstimate, compare
from carleman_engine.physics.grid.starts import suits_carleman
from carleman_engine.records.traces import FluxTraces

# An echo is a large part of its record, so a field that misses less than this share can be used.
# In a release the whole trace of Q may be no larger, and so any such miss is a poor fit.
USABLE = 0.03


@dataclass(frozen=True)
class Verdict:
    traces: FluxTraces
    misfit: float
    findings: tuple[Finding, ...]
    """Of its instrument."""
    warnings: tuple[Notice, ...]
    persistence: float
    """Of a model's error that the band must count, or 1."""


def known_field_changes(found: LevelEstimate, known: Sequence[KnownFields]) -> list[list[Array]]:
    """Draws × experiments: what other known fields, as likely as these, change in the samples."""
    survey, level, estimate = found.survey, found.level, found.estimate
    draws = max(own.draws for own in known)
    if not draws:
        return []
    at, first = (
        (estimate.model, estimate.fit.values),
        level.modes.on_grid(estimate.model, level.grid),
    )
    own_samples, changes = [forward.rough_samples(*at) for forward in found.forwards], []
    for number in range(draws):
        problems = (own.drawn(own.problem, number) for own in known)
        other = survey.with_models(list(map(survey.unknown.scaling.scaled_model, problems)))
        pairs = zip(other.objective(level, first).datasets, own_samples, strict=True)
        changes.append([dataset.forward.rough_samples(*at) - own for dataset, own in pairs])
    return changes


def verdicts(
    found: LevelEstimate, finish: Finish, changes: Sequence[Sequence[Array]]
) -> list[Verdict]:
    calibration, found_verdicts = finish.calibration, []
    whole = _whole_records(found, finish)
    for number, (forward, comparison) in enumerate(
        zip(found.forwards, _comparisons(found, finish, changes), strict=True)
    ):
        seen, instrument = forward.observation, forward.observation.instrument
        own = finish.fit.predictions[number]
        readings, fitted = instrument.experiment.readings, comparison.fitted
        if len(fitted) < len(readings.t):
            samples = np.vstack([own.samples, whole[number][len(fitted) :]])
            fitted = seen.calibrated(samples, calibration, readings.t)
        findings = tuple(seen.findings(own.samples, calibration))
        notice = _judge(instrument.experiment, comparison, findings)
        is_counted = notice is not None and notice.code == "model_error"
        found_verdicts.append(
            Verdict(
                traces=instrument.traces(readings, fitted),
                misfit=relative_misfit(fitted[readings.t >= 0], instrument.experiment.record.flux),
                findings=findings,
                warnings=(notice,) if notice else (),
                persistence=comparison.persistence if is_counted else 1.0,
            )
        )
    return found_verdicts


def _comparisons(
    found: LevelEstimate, finish: Finish, changes: Sequence[Sequence[Array]]
) -> list[Comparison]:
    def with_records(fit: Fit) -> list[Comparison]:
        return [
            compare(forward, own, finish.calibration, tuple(draw[number] for draw in changes))
            for number, (forward, own) in enumerate(
                zip(found.forwards, fit.predictions, strict=True)
            )
        ]

    comparisons = with_records(finish.fit)
    if found.level.order == 2 or all(own.is_explained for own in comparisons):
        return comparisons
    # At a kink the fourth-order scheme understates its error, so the dearer solver decides.
    level = replace(found.level, must_extrapolate=True)
    again = replace(found, objective=found.survey.objective(level, finish.departure))
    return with_records(again.fit_of_field(finish.departure, finish.fit.values))


def _whole_records(found: LevelEstimate, finish: Finish) -> list[Array]:
    """The samples beyond those that were fitted, too. Nothing if there are none."""
    survey, level = found.survey, found.level
    ends = [experiment.duration for experiment in survey.experiments]
    if ends == survey.durations:
        return []
    level = replace(level, accurate_grid=checking_grid(level.grid))
    whole = replace(found, objective=survey.objective(level, finish.departure, ends))
    return [
        own.samples for own in whole.fit_of_field(finish.departure, finish.fit.values).predictions
    ]


def _judge(
    experiment: Experiment, comparison: Comparison, findings: Sequence[Finding]
) -> Notice | None:
    problem = experiment.problem
    if notice := poor_fit(experiment, comparison):
        is_usable = problem.starts_undisplaced and comparison.unexplained < USABLE
        return model_error(comparison.unexplained) if is_usable else notice
    if not suits_carleman(experiment):
        return None
    if problem.calibration == "none" or getattr(problem.calibration, "offset", None) == 0:
        return offset_warning(experiment)
    has_moved = any(own.is_clear and own.effect.name in ("gain", "offset") for own in findings)
    cause = other_end(experiment) if has_moved else None
    return Notice("calibrated", cause) if cause else None
