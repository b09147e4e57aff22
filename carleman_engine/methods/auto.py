"""The default method: a Carleman start that needs no guess, then a least-squares finish."""

from dataclasses import replace
from functools import partial

import numpy as np

from carleman_engine.arrays import Array, Mask
from carleman_engine.errors import Notice
from carleman_engine.experiment import Experiment
from carleman_engine.finish import band
from carleman_engine.finish.climb import climb
from carleman_engine.finish.conclusion import conclude
from carleman_engine.finish.estimate import Estimate
from carleman_engine.finish.ladder import BUDGETS, Rung
from carleman_engine.finish.misfit import Fit
from carleman_engine.methods.auto_plan import AutoPlan
from carleman_engine.methods.iteration import iterate
from carleman_engine.methods.outcome import Outcome
from carleman_engine.reporter import Reporter
from carleman_engine.result import StopReason
from carleman_engine.theory.conditions import resolved_mask
from carleman_engine.waves.grid import resample

# More than this share of the potential in its finest modes means that finer ones are missing.
TOO_COARSE = 0.1
# A few unseen nodes, at a far corner or beside a zero of w0, need no warning of their own.
MANY_UNSEEN = 0.1


def run_auto(experiment: Experiment, plan: AutoPlan, reporter: Reporter) -> Outcome:
    start = iterate(experiment, plan.start, reporter)

    def report(rung: Rung, coefficients: Array, misfit: float) -> None:
        potential = rung.modes.on_grid(coefficients, rung.grid)
        reporter.iterate("least_squares", rung.grid, potential, misfit)

    reporter.begin("least_squares")
    estimate = climb(experiment, plan.ladder, start.grid, start.potential, report, reporter.tick)
    if estimate is None:
        outcome = replace(start, stop_reason="diverged")
    else:
        reporter.begin("band")
        outcome = _finish(experiment, start, estimate, reporter)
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
    experiment: Experiment, start: Outcome, estimate: Estimate, reporter: Reporter
) -> Outcome:
    misfit, grid = estimate.misfit, estimate.misfit.rung.grid
    displacement = experiment.model.initial_displacement.on_grid(grid.axes)
    found = conclude(estimate, displacement, experiment.scaling, reporter.tick)
    resolved = resolved_mask(experiment, grid)
    bound = experiment.bound or _untouched_bound(start.bound, found.potential[resolved])

    potential, fit = np.clip(found.potential, -bound, bound), found.fit
    if not np.array_equal(potential, found.potential):
        fit = misfit.of_potential(partial(resample, potential, grid))
    begun = np.clip(resample(start.potential, start.grid, grid), -bound, bound)
    start_fit = misfit.of_potential(partial(resample, begun, grid))
    is_kept = _beyond_noise(estimate, fit) <= _beyond_noise(estimate, start_fit)
    if is_kept:
        reporter.iterate("least_squares", grid, potential, fit.relative)
    else:
        potential, fit = begun, start_fit

    sceptical = band.sceptical_variance(estimate, displacement, bound)
    unseen = resolved & band.is_unseen(sceptical, potential)
    variance = np.where(resolved & ~unseen, found.variance, np.maximum(found.variance, sceptical))
    is_whole = len(fit.prediction.flux) == len(experiment.record.t)
    return Outcome(
        grid=grid,
        potential=potential,
        stop_reason=_stop_reason(estimate) if is_kept else start.stop_reason,
        bound=bound,
        warnings=_grid_warnings(estimate) + _signal_warnings(unseen),
        unseen=unseen,
        half_width=band.DEVIATIONS * np.sqrt(variance) + np.abs(potential - found.potential),
        prediction=fit.prediction if is_whole else None,
        details=start.details | {"finish_kept": is_kept, "regularisation": found.prior},
    )


def _untouched_bound(bound: float, potential: Array) -> float:
    while bound <= np.abs(potential).max(initial=0):
        bound *= 2
    return bound


def _beyond_noise(estimate: Estimate, fit: Fit) -> float:
    """χ², where a fit closer than the noise allows counts as no better."""
    count, chi_square = fit.residual.size, estimate.chi_square(fit)
    return max(chi_square, count + 4 * (2 * count) ** 0.5) if np.isfinite(chi_square) else np.inf


def _stop_reason(estimate: Estimate) -> StopReason:
    if not estimate.converged:
        return "max_iterations"
    is_noise = np.mean(estimate.misfit.noise_variance / estimate.variance) > 0.5
    return "noise_level" if is_noise else "step_tolerance"


def _grid_warnings(estimate: Estimate) -> tuple[Notice, ...]:
    if estimate.finest_share <= TOO_COARSE:
        return ()
    grid = estimate.misfit.rung.grid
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
