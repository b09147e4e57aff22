"""What a field on a grid makes of each record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from carleman_engine.diagnostics.causes import other_end
from carleman_engine.diagnostics.fit import Comparison
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.effect import Finding
from carleman_engine.instrument.wrong_shape import (
    BENDS,
    MIMICKED,
    Bent,
    likely_bends,
    shape_warning,
)
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.profile_band import SHARED_WIDENING
from carleman_engine.inversion.terms.step import without_terms
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import resample
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.grid.experiments import GridExperiments, suits_carleman
from carleman_engine.physics.grid.forward import GridForward
from carleman_engine.physics.grid.levels import GridLevel, checking_grid
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.state import Answer, Assessment, RecordFit, Solution, View
from carleman_engine.waves.model import KnownField

# The share of a record that a right answer may miss, as data and grid have errors of their own.
TOLERANCE = 3e-4
# An echo is a large part of its record, so a field that misses less than this share can be used.
# In a release the whole trace of Q may be no larger, and so any such miss is a poor fit.
USABLE = 0.03  # The terms' doubt lies in few shapes of the field. Each costs an adjoint.
SHARED_SHAPES = 6

Changes = Sequence[Sequence[Array]]
"""Draws × experiments: what other known fields, as likely as these, change in the samples."""


def comparisons(
    objective: Objective[GridForward], fit: Fit, calibration: Calibration, changes: Changes = ()
) -> list[Comparison]:
    found = []
    for number, (forward, wave) in enumerate(zip(objective.forwards, fit.predictions, strict=True)):
        seen, drawn = forward.observation, tuple(draw[number] for draw in changes)
        arrays = seen.deviation, seen.calibrated(wave.samples, calibration), wave.sample_error
        found.append(Comparison(seen.record, *arrays, TOLERANCE, np.inf, drawn, wave.samples))
    return found


def assess(
    experiments: GridExperiments,
    fitter: Fitter[GridLevel],
    solution: Solution[GridLevel],
    answer: Answer,
) -> Assessment:
    level, calibration, changes = (
        solution.level,
        answer.calibration,
        _changes(experiments, fitter, solution),
    )
    objective, near = fitter.objective(level), experiments.about(level, *answer.departures)

    def fit_in(view: View[GridLevel]) -> Fit:
        other = fitter.objective_of(view)
        return fitter.physics.fit_of_fields(other, level, answer.departures, answer.fit.values)

    compared = comparisons(objective, answer.fit, calibration, changes)
    if level.order > 2 and not all(comparison.is_explained for comparison in compared):
        # At a kink the fourth-order scheme understates its error, so the dearer solver decides.
        fit = fit_in(View(replace(near, must_extrapolate=True)))
        compared = comparisons(objective, fit, calibration, changes)
    ends, whole = [experiment.duration for experiment in experiments.each], answer.fit
    if ends != experiments.durations:
        whole = fit_in(View(replace(near, accurate_grid=checking_grid(level.grid)), tuple(ends)))

    records, persistence = [], 1.0
    for forward, comparison, wave, longer in zip(
        objective.forwards, compared, answer.fit.predictions, whole.predictions, strict=True
    ):
        seen, fitted = forward.observation, comparison.fitted
        experiment, t = seen.instrument.experiment, seen.instrument.experiment.readings.t
        if len(fitted) < len(t):
            samples = np.vstack([wave.samples, longer.samples[len(fitted) :]])
            fitted = seen.calibrated(samples, calibration, t)
        findings = tuple(seen.findings(wave.samples, calibration))
        remainder = comparison.remainder(experiment, USABLE * experiment.problem.starts_undisplaced)
        persistence = max(persistence, comparison.persistence if remainder.is_counted else 1.0)
        traces = seen.instrument.traces(experiment.readings, fitted)
        misfit = relative_misfit(fitted[t >= 0], experiment.record.flux)
        suspicion = None if remainder.share else _suspicion(experiment, findings)
        records.append(
            RecordFit(traces, misfit, remainder, findings, (suspicion,) if suspicion else ())
        )
    bins = [forward.observation.bins for forward in objective.forwards]
    errors = [
        np.concatenate([each.mean(change).ravel() for each, change in zip(bins, draw, strict=True)])
        / len(changes) ** 0.5
        for draw in changes
    ]
    # With more data than one record in 1D, the field has too little freedom to mimic a fault.
    if level.grid.dimension == len(records) == 1 and calibration.has_terms:
        jacobian = objective.jacobian(0, solution.estimate.model, solution.estimate.fit.values)
        errors += _shared_errors(solution, jacobian)
        if bent := _wrong_shape(experiments, fitter, solution, records[0].findings, jacobian):
            errors += bent[0]
            records[0] = records[0]._replace(suspicions=records[0].suspicions or (bent[1],))
    return Assessment(records, errors, persistence, _illumination(experiments, objective, solution))


def _changes(
    experiments: GridExperiments, fitter: Fitter[GridLevel], solution: Solution[GridLevel]
) -> Changes:
    level, at = solution.level, (solution.estimate.model, solution.estimate.fit.values)
    if not (draws := max(known.draws for known in experiments.known)):
        return []
    plain = fitter.objective(level).each("rough_samples", *at)
    near = experiments.about(level, level.modes.on_grid(at[0], level.grid))
    drawn = (
        fitter.objective_of(View(near, draw=k)).each("rough_samples", *at) for k in range(draws)
    )
    return [list(map(np.subtract, samples, plain)) for samples in drawn]


def _shared_errors(solution: Solution[GridLevel], jacobian: Array) -> list[Array]:
    """Errors of the data that raise the terms' part of the band from 95% to 99%.

    A term moves many nodes together, and its mixture of scales has longer tails than the Gaussian
    that stands in for it.
    """
    posterior, variance = solution.estimate.posterior, solution.estimate.weights.variance
    white = np.sqrt(posterior.prior)[:, np.newaxis] * jacobian / np.sqrt(variance)
    gains, vectors = np.linalg.eigh(white @ white.T)
    exact = np.sqrt(posterior.prior)[:, np.newaxis] * vectors / np.sqrt(1 + np.abs(gains))
    added = posterior.covariance_times(np.eye(len(exact))) - exact @ exact.T
    squares, shapes = (part[..., -SHARED_SHAPES:] for part in np.linalg.eigh(added))
    return [*(shapes * np.sqrt((SHARED_WIDENING**2 - 1) * np.maximum(squares, 0))).T @ jacobian]


def _wrong_shape(
    experiments: GridExperiments,
    fitter: Fitter[GridLevel],
    solution: Solution[GridLevel],
    findings: Sequence[Finding],
    jacobian: Array,
) -> tuple[list[Array], Notice] | None:
    """The errors of the data and the warning, if a wrong w0 may be what the sensors add."""
    level, estimate, experiment = solution.level, solution.estimate, experiments.each[0]
    unstated = [
        each for each in findings if not each.term.is_certain and each.effect.name in MIMICKED
    ]
    found = {each.term: each.effect.name for each in unstated}
    is_notable = any(abs(each.size) >= each.effect.notable for each in unstated)
    if not is_notable or not suits_carleman(experiment):
        return None
    objective, at = fitter.objective(level), (estimate.model, estimate.fit.values)
    (forward,), weights, model = objective.forwards, estimate.weights, experiment.model
    near = experiments.about(level, level.modes.on_grid(estimate.model, level.grid))

    def data_of(shape: KnownField) -> Array:
        other = replace(model, initial_displacement=shape)
        seen, tick = forward.observation, fitter.reporter.tick
        return GridForward(seen, other, experiments.body, near, tick, threads=True).approximate(*at)

    bends = np.array([data_of(Bent(model.initial_displacement, k)) for k in range(BENDS)])
    bends -= data_of(model.initial_displacement)
    basis, white = weights.basis, weights.variance**-0.5
    terms = np.array([basis.combined(row) for row in np.diag(weights.scales)[weights.active]])
    is_fault = basis.spread(found.__contains__)[weights.active] > 0
    common = np.vstack([np.sqrt(estimate.posterior.prior)[:, None] * jacobian, terms[~is_fault]])
    data = estimate.model @ jacobian - without_terms(estimate.fit, basis)
    rows = (white * each for each in (data, common, terms[is_fault], bends))
    draws = likely_bends(len(found), *rows)
    if draws is None:
        return None
    return [*draws @ bends], shape_warning([*dict.fromkeys(found.values())])


def _illumination(
    experiments: GridExperiments, objective: Objective[GridForward], solution: Solution[GridLevel]
) -> Array | None:
    """The data see fine detail of Q as Q · w0 at a release, and otherwise as the wave lights it."""
    level, estimate = solution.level, solution.estimate
    if len(estimate.posterior.likelihood.coupled) == level.modes.count:
        return None  # The curvature is known in full.
    is_inside, total = experiments.body.field.inside(level.grid), np.zeros(level.grid.shape)
    for experiment, forward in zip(experiments.each, objective.forwards, strict=True):
        if suits_carleman(experiment):
            power = experiment.model.initial_displacement.on_grid(level.grid.axes) ** 2
        else:
            power = forward.illumination(estimate.model, estimate.fit.values)
            power = np.abs(resample(power, level.wave_grid, level.grid))
        total[is_inside] += power[is_inside] / (power[is_inside].mean() or 1.0)
    return total


def _suspicion(experiment: Experiment, findings: Sequence[Finding]) -> Notice | None:
    calibration = experiment.problem.calibration
    if not suits_carleman(experiment):
        return None
    if calibration == "none" or getattr(calibration, "offset", None) == 0:
        return offset_warning(experiment)
    has_moved = any(each.is_clear and each.effect.name in ("gain", "offset") for each in findings)
    cause = other_end(experiment) if has_moved else None
    return Notice("calibrated", cause) if cause else None
