"""The paper's experiment by any method, from its plan to its result."""

import math
import sys
from dataclasses import dataclass
from typing import Any, Self

from carleman_engine.arrays import Array
from carleman_engine.carleman.iteration import iterate
from carleman_engine.diagnostics.assessment import outcome_warnings
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.limits import Limits
from carleman_engine.measurements.record import Measurement
from carleman_engine.methods.box.auto import run_auto
from carleman_engine.methods.box.auto_plan import AutoPlan
from carleman_engine.methods.box.levels import BUDGETS
from carleman_engine.methods.box.planning import Plan, make_plan, peak_memory
from carleman_engine.methods.box.verification import accurate_flux
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.problem.document import Problem
from carleman_engine.result import CheckReport, FluxTraces, Result

# A 1D job that works in less memory than this ends within seconds.
LIGHT_BYTES = 2**28


@dataclass(frozen=True)
class BoxJob:
    experiment: Experiment
    plan: Plan
    time_unit: str | None

    @classmethod
    def of(cls, problem: Problem, measurement: Measurement, limits: Limits) -> Self:
        experiment = Experiment.prepare(problem, measurement)
        return cls(experiment, make_plan(experiment, limits), measurement.time_unit)

    def check(self) -> CheckReport:
        experiment, plan = self.experiment, self.plan
        is_long = experiment.duration > 100 or (experiment.settings.max_iterations or 0) > 200
        return CheckReport(
            settings=plan.settings(experiment),
            warnings=_known_warnings(experiment, plan),
            memory_bytes=peak_memory(experiment, plan),
            heavy=experiment.model.dimension > 1 or is_long or plan.memory_bytes > LIGHT_BYTES,
            record=_traces(experiment),
        )

    def run(self, reporter: Reporter) -> Result:
        experiment, plan, scaling = self.experiment, self.plan, self.experiment.scaling
        if isinstance(plan, AutoPlan):
            outcome = run_auto(experiment, plan, reporter)
        else:
            outcome = iterate(experiment, plan, reporter)
        prediction = accurate_flux(experiment, outcome, reporter.tick)
        resolved = resolved_mask(experiment, outcome.grid)
        if outcome.unseen is not None:
            resolved &= ~outcome.unseen
        fitted = BUDGETS[experiment.model.dimension].duration
        judged = outcome_warnings(experiment, outcome, prediction, resolved, fitted)
        misfit = relative_misfit(prediction.flux, experiment.record.flux)

        potential, half_width = outcome.potential * scaling.potential, outcome.half_width
        return Result(
            axes=scaling.user_axes(outcome.grid.axes),
            potential=potential,
            lower=None if half_width is None else potential - half_width * scaling.potential,
            upper=None if half_width is None else potential + half_width * scaling.potential,
            resolved=resolved,
            stop_reason=outcome.stop_reason,
            iterations=len(reporter.history) - 1,
            history=tuple(reporter.history),
            misfit=min(misfit, sys.float_info.max),
            warnings=_known_warnings(experiment, plan) + outcome.warnings + judged,
            settings=plan.settings(experiment) | _chosen_settings(outcome, plan),
            fit=_traces(experiment, prediction.flux if math.isfinite(misfit) else None),
            details=outcome.details
            | {
                "potential_bound": outcome.bound * scaling.potential,
                "noise": experiment.noise_report(),
                "time_unit": self.time_unit,
            },
        )


def _chosen_settings(outcome: Outcome, plan: Plan) -> dict[str, Any]:
    """What only the run itself could settle."""
    chosen = {key: outcome.details[key] for key in ["smoothing"] if key in outcome.details}
    return chosen | ({"cells": list(outcome.grid.cells)} if isinstance(plan, AutoPlan) else {})


def _known_warnings(experiment: Experiment, plan: Plan) -> tuple[Notice, ...]:
    return experiment.record.warnings + condition_warnings(experiment) + plan.warnings


def _traces(experiment: Experiment, fitted: Array | None = None) -> FluxTraces:
    record, scaling = experiment.record, experiment.scaling
    return FluxTraces.thinned(
        record.t * scaling.time,
        scaling.user_points(record.sensors),
        record.flux * scaling.flux,
        None if fitted is None else fitted * scaling.flux,
    )
