"""Why a run ended, and every warning on its answer."""

from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.diagnostics.ending import bound_reached, range_reached, still_moving
from carleman_engine.diagnostics.resolution import weak_signal
from carleman_engine.diagnostics.verdict import each_once, no_signal, verdict
from carleman_engine.errors import Notice
from carleman_engine.instrument.warnings import term_warnings, with_noises_joined
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Physics
from carleman_engine.pipeline.runs import Run, numbered
from carleman_engine.pipeline.state import Handover, Judgement, RecordFit, State, done
from carleman_engine.result import StopReason

# A fit that stalls is harmless unless its step is this many times the posterior's own spread.
FAR_STEP = 10


def judge(fitter: Fitter[Any], state: State) -> State:
    physics, solution, answer = fitter.physics, done(state.solution), done(state.answer)
    records, reason = done(state.assessment).records, _stop_reason(fitter, state)
    handover = state.handover or Handover()
    of_body = (*handover.findings, *physics.body_findings(answer.calibration))
    findings = list({finding.effect.name: finding for finding in of_body}.values())
    findings += with_noises_joined(finding for record in records for finding in record.findings)
    verdicts = list(map(_verdicts, physics.runs, records))
    posterior = solution.estimate.posterior
    is_far = answer.is_kept and posterior.decrease > FAR_STEP * (1 + posterior.freedom)
    is_moving = reason in ("max_iterations", "diverged") or (reason == "stalled" and is_far)
    datasets = fitter.objective(solution.level).datasets
    fitted = [wave.values for wave in answer.fit.predictions]
    notices = (
        *physics.warnings,
        *handover.notices,
        no_signal([(each.values, each.errors.noise_variance) for each in datasets], fitted),
        *_field_warnings(physics, state),
        *numbered(verdicts),
        *term_warnings(findings, len(records), physics.problem.units),
        still_moving() if is_moving else None,
    )
    return replace(state, judgement=Judgement(reason, each_once(notices), findings))


def _verdicts(run: Run, record: RecordFit) -> list[Notice]:
    notice = verdict(run.problem, record.remainder, record.traces.over)
    return [*record.suspicions, *filter(None, [notice])]


def _stop_reason(fitter: Fitter[Any], state: State) -> StopReason:
    level, estimate = (solution := done(state.solution)).level, solution.estimate
    if not done(state.answer).is_kept:
        return carleman.stop_reason if (carleman := done(state.start).carleman) else "stalled"
    if estimate.ending != "converged":
        return estimate.ending
    datasets = fitter.objective(level).datasets
    noise = np.concatenate([dataset.errors.noise_variance.ravel() for dataset in datasets])
    is_mostly_noise = np.mean(noise / estimate.weights.variance) > 0.5
    is_explained = not any(record.remainder.share for record in done(state.assessment).records)
    return "noise_level" if is_mostly_noise and is_explained else "step_tolerance"


def _field_warnings(physics: Physics[Any], state: State) -> list[Notice | None]:
    """Of the first unknown."""
    solution, answer, band = done(state.solution), done(state.answer), done(state.bands)[0]
    problem, grid = physics.problem, solution.level.grid
    field = physics.unknowns(solution.level).members[0].map
    values = field.values(grid, answer.departures[0])[band.resolved]
    is_release = not all(run.problem.starts_undisplaced for run in physics.runs)
    return [
        (None if problem.range else bound_reached(problem, values, answer.bound, field.unit))
        or range_reached(problem, band.is_cut_off),
        physics.level_warning(solution),
        weak_signal(
            field.scaling.user_axes(grid.axes),
            ~band.resolved & ~physics.ruled_out(grid),
            field.inside(grid),
            is_release=is_release,
        ),
    ]
