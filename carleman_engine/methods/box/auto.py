"""The default method: a Carleman start that needs no guess, then a least-squares finish."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from carleman_engine.arrays import Array, Mask
from carleman_engine.carleman.iteration import iterate
from carleman_engine.diagnostics.conditions import resolved_mask
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.inversion import band
from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.selection import select_prior
from carleman_engine.methods.box.auto_plan import AutoPlan
from carleman_engine.methods.box.levels import BUDGETS, Level
from carleman_engine.methods.box.multilevel import LevelEstimate, refine
from carleman_engine.numerics.grid import resample
from carleman_engine.result import StopReason
from carleman_engine.waves.extrapolation import Extrapolated

# More than this share of the potential in its finest modes means that finer ones are missing.
TOO_COARSE = 0.1
# A few unseen nodes, at a far corner or beside a zero of w0, need no warning of their own.
MANY_UNSEEN = 0.1


def run_auto(experiment: Experiment, plan: AutoPlan, reporter: Reporter) -> Outcome:
    start = iterate(experiment, plan.start, reporter)

    def report(level: Level, model: Array, misfit: float) -> None:
        potential = level.modes.on_grid(model, level.grid)
        reporter.iterate("least_squares", level.grid, potential, misfit)

    reporter.begin("least_squares")
    found = refine(experiment, plan.levels, start.grid, start.potential, report, reporter.tick)
    if found is None:
        outcome = replace(start, stop_reason="diverged")
    else:
        reporter.begin("band")
        outcome = _finish(experiment, start, found, reporter)
    if experiment.settings.cells is None or outcome.grid == plan.grid:
        return outcome
    carry = partial(resample, source=outcome.grid, target=plan.grid)
    return replace(
        outcome,
        grid=plan.grid,
        potential=np.clip(carry(outcome.potential), -outcome.bound, outcome.bound),
        half_width=None if outcome.half_width is None else np.abs(carry(outcome.half_width)),
        unseen=None if outcome.unseen is None else carry(outcome.unseen.astype(float)) > 0.5,
    )


def _finish(
    experiment: Experiment, start: Outcome, found: LevelEstimate, reporter: Reporter
) -> Outcome:
    estimate, grid = found.estimate, found.level.grid
    chosen = select_prior(
        found.objective,
        estimate,
        grid,
        found.fit_of_field,
        reporter.tick,
        may_average=found.level.affords_averaging,
    )
    resolved = resolved_mask(experiment, grid)
    bound = experiment.bound or _untouched_bound(start.bound, chosen.field[resolved])

    potential, fit = np.clip(chosen.field, -bound, bound), chosen.fit
    if not np.array_equal(potential, chosen.field):
        fit = found.fit_of_field(potential)
    begun = np.clip(resample(start.potential, start.grid, grid), -bound, bound)
    start_fit = found.fit_of_field(begun)
    is_kept = _beyond_noise(fit, estimate.variance) <= _beyond_noise(start_fit, estimate.variance)
    if is_kept:
        reporter.iterate("least_squares", grid, potential, fit.misfit)
    else:
        potential, fit = begun, start_fit

    # The data see Q · w0, so the curvature of the fine modes follows the local w0².
    illumination = experiment.model.initial_displacement.on_grid(grid.axes) ** 2
    variance = band.pointwise_variance(estimate, grid, illumination, chosen.average)
    wide = band.wide_prior_variance(estimate, grid, illumination, bound)
    unseen = resolved & band.is_unseen(wide, potential)
    variance = np.where(resolved & ~unseen, variance, np.maximum(variance, wide))
    (prediction,) = fit.predictions
    is_whole = len(prediction.samples) == len(experiment.record.t)
    prior = _in_user_units(chosen.description, experiment.scaling)
    return Outcome(
        grid=grid,
        potential=potential,
        stop_reason=_stop_reason(found) if is_kept else start.stop_reason,
        bound=bound,
        warnings=_grid_warnings(found) + _signal_warnings(unseen),
        unseen=unseen,
        half_width=band.DEVIATIONS * np.sqrt(variance) + np.abs(potential - chosen.field),
        prediction=Extrapolated(prediction.samples, prediction.sample_error) if is_whole else None,
        details=start.details | {"finish_kept": is_kept, "regularisation": prior},
    )


def _in_user_units(prior: dict[str, Any], scaling: Scaling) -> dict[str, Any]:
    converted = {
        "length": prior["length"] * scaling.length,
        "deviation": prior["deviation"] * scaling.potential,
    }
    if "strength" in prior:
        converted["strength"] = prior["strength"] / scaling.potential
    return prior | converted


def _untouched_bound(bound: float, potential: Array) -> float:
    while bound <= np.abs(potential).max(initial=0):
        bound *= 2
    return bound


def _beyond_noise(fit: Fit, variance: Array) -> float:
    """χ², where a fit closer than the noise allows counts as no better."""
    count, chi_square = fit.residual.size, fit.chi_square(variance)
    return max(chi_square, count + 4 * (2 * count) ** 0.5) if np.isfinite(chi_square) else np.inf


def _stop_reason(found: LevelEstimate) -> StopReason:
    if not found.estimate.converged:
        return "max_iterations"
    is_noise = np.mean(found.forward.errors.noise_variance.ravel() / found.estimate.variance) > 0.5
    return "noise_level" if is_noise else "step_tolerance"


def _grid_warnings(found: LevelEstimate) -> tuple[Notice, ...]:
    if found.finest_share <= TOO_COARSE:
        return ()
    grid = found.level.grid
    most = BUDGETS[grid.dimension].most_cells
    remedy = (
        f"Raise `cells`, up to {most}, to see more."
        if max(grid.cells) < most
        else "This is the finest grid, so read the result as a local average."
    )
    cells = " × ".join(map(str, grid.cells))
    return (
        Notice(
            "grid_too_coarse", f"The potential has finer detail than {cells} cells show. {remedy}"
        ),
    )


def _signal_warnings(unseen: Mask) -> tuple[Notice, ...]:
    if unseen.mean() <= MANY_UNSEEN:
        return ()
    message = (
        f"The signal from {unseen.mean():.0%} of the domain is lost among the noise or a much "
        "larger wave, so `resolved` is false there. Add sensors on that side, or use an initial "
        "displacement that is larger there."
    )
    return (Notice("weak_signal", message),)
