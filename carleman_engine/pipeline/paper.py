"""The paper's methods as published: the Carleman iteration alone, from its plan to its result."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carleman_engine.carleman.iteration import iterate
from carleman_engine.carleman.plan import CarlemanPlan, plan_paper
from carleman_engine.diagnostics.assessment import bound_reached, not_converged
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.diagnostics.fit import Comparison, poor_fit
from carleman_engine.diagnostics.layer import layer_mask, layer_warning
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.instrument.observation import Instrument
from carleman_engine.limits import Limits
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.grid.levels import BUDGETS, checking_grid
from carleman_engine.physics.planning import is_heavy, make_plan, peak_memory
from carleman_engine.physics.runs import Run
from carleman_engine.result import CheckReport, Result
from carleman_engine.waves.extrapolation import Extrapolated, ExtrapolatedSolver, FourthOrderSolver
from carleman_engine.waves.model import Ceiling, Medium

# The share of the flux that a right answer may miss, as these methods have a coarse forward solver.
TOLERANCE = 1e-2


@dataclass(frozen=True)
class PaperJob:
    source: Run
    experiment: Experiment
    plan: CarlemanPlan

    @classmethod
    def of(cls, run: Run, limits: Limits) -> Self:
        experiment = run.in_time()
        return cls(run, experiment, make_plan(lambda only: plan_paper(*only), [experiment], limits))

    def check(self) -> CheckReport:
        experiment, plan = self.experiment, self.plan
        return CheckReport(
            settings=plan.settings(experiment),
            warnings=self._known_warnings(),
            memory_bytes=peak_memory([experiment], plan),
            heavy=is_heavy([experiment], plan),
            record=Instrument.of(experiment, 0).traces(experiment.record),
        )

    def run(self, reporter: Reporter) -> Result:
        experiment, plan, scaling = self.experiment, self.plan, self.experiment.scaling
        outcome, record = iterate(experiment, plan, reporter), experiment.record
        flux, error = _accurate_flux(experiment, outcome, reporter.tick)
        resolved, judged = resolved_mask(experiment, outcome.grid), BUDGETS[plan.grid.dimension]
        comparison = Comparison(record, experiment.noise, flux, error, TOLERANCE, judged.duration)
        layer = layer_mask(experiment, plan, outcome.potential)
        notices = (
            bound_reached(experiment, outcome.potential[resolved], outcome.bound),
            poor_fit(experiment, comparison) or offset_warning(experiment),
            not_converged(outcome.stop_reason),
            layer_warning(layer),
        )
        return Result(
            axes=scaling.user_axes(outcome.grid.axes),
            potential=np.where(
                plan.lattice.mesh.mask, outcome.potential * scaling.potential, np.nan
            ),
            lower=None,
            upper=None,
            resolved=resolved & ~layer,
            stop_reason=outcome.stop_reason,
            iterations=len(reporter.history) - 1,
            history=tuple(reporter.history),
            misfit=min(relative_misfit(flux, record.flux), sys.float_info.max),
            warnings=self._known_warnings() + tuple(filter(None, notices)),
            settings=plan.settings(experiment) | {"smoothing": outcome.details["smoothing"]},
            fit=Instrument.of(experiment, 0).traces(record, flux),
            details=outcome.details
            | {
                "potential_bound": outcome.bound * scaling.potential,
                "noise": experiment.noise_report(),
                "time_unit": self.source.time_unit,
            },
        )

    def _known_warnings(self) -> tuple[Notice, ...]:
        given = self.experiment.record.warnings + self.source.known.warnings
        return given + condition_warnings(self.experiment) + self.plan.warnings


def _accurate_flux(
    experiment: Experiment, outcome: Outcome, tick: Callable[[], None]
) -> Extrapolated:
    """From a finer solver than the one that found the potential."""
    model, grid = experiment.model, checking_grid(outcome.grid)

    def medium_on(finer: Grid) -> Medium:
        return replace(
            model.medium(finer), potential=resample(outcome.potential, outcome.grid, finer)
        )

    # Splines overshoot, so the time step allows for more than the nodes show.
    largest = 1.5 * float(np.abs(outcome.potential).max())
    ceiling = Ceiling(largest, Ceiling.of(model.medium(grid.refined(2))).speed)
    is_served = FourthOrderSolver.serves(model, grid, ceiling, experiment.duration)
    kind = FourthOrderSolver if is_served else ExtrapolatedSolver
    return kind(model, experiment.record, grid, ceiling, tick).solve(medium_on)
