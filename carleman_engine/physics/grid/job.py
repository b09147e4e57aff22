"""The default method on a grid: a start that needs no guess, then a least-squares finish."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from carleman_engine.diagnostics.assessment import bound_reached, not_converged
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.diagnostics.line import range_warning
from carleman_engine.diagnostics.resolution import too_coarse, weak_signal
from carleman_engine.errors import Notice
from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.instrument.warnings import term_warnings, with_noises_joined
from carleman_engine.limits import Limits
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.physics.costs import overflow
from carleman_engine.physics.grid.band import find_band
from carleman_engine.physics.grid.finish import Finish, finish
from carleman_engine.physics.grid.levels import BUDGETS, Level
from carleman_engine.physics.grid.multilevel import LevelEstimate, refine
from carleman_engine.physics.grid.plan import BoxPlan, plan_box
from carleman_engine.physics.grid.starts import Begun, Starts, suits_carleman
from carleman_engine.physics.grid.verdicts import known_field_changes, verdicts
from carleman_engine.physics.planning import is_heavy, make_plan, peak_memory
from carleman_engine.physics.runs import Run, each_run, numbered
from carleman_engine.problem.wording import as_words
from carleman_engine.result import CheckReport, Result, StopReason

# Of the field's own span.
RANGE_SLACK = 0.1


@dataclass(frozen=True)
class BoxJob:
    runs: Sequence[Run]
    plan: BoxPlan

    @classmethod
    def of(cls, runs: Sequence[Run], limits: Limits) -> Self:
        experiments, activities = zip(*each_run(_prepare, runs), strict=True)
        return cls(runs, make_plan(partial(plan_box, activities), experiments, limits))

    def check(self) -> CheckReport:
        plan, survey = self.plan, self.plan.survey
        first, *others = (own.traces(own.experiment.record) for own in survey.instruments)
        return CheckReport(
            settings=plan.settings,
            warnings=self._known_warnings(),
            memory_bytes=peak_memory(survey.experiments, plan),
            heavy=is_heavy(survey.experiments, plan),
            record=first,
            further_records=tuple(others),
        )

    def run(self, reporter: Reporter) -> Result:
        plan, survey = self.plan, replace(self.plan.survey, tick=reporter.tick)
        unknown = survey.unknown

        def show(grid: Grid, departure: Array, misfit: float) -> None:
            fields = unknown.fields(grid, departure)
            reporter.show("least_squares", grid, unknown.name, fields, misfit)

        def report(level: Level, model: Array, misfit: float) -> None:
            show(level.grid, level.modes.on_grid(model, level.grid), misfit)

        begun = Starts(survey, plan.levels, report, reporter).best()
        if begun.found is None:
            raise overflow()
        found = refine(begun.found, plan.levels[plan.levels.index(begun.level) + 1 :], report)
        reporter.begin("band")
        promised = self._promised(found.level.grid)
        last = finish(found, begun, promised)
        changes = known_field_changes(found, [run.known for run in self.runs])
        judged = verdicts(found, last, changes)
        band = find_band(found, last, promised, changes, max(own.persistence for own in judged))
        misfit = math.hypot(*(own.misfit for own in judged)) / math.sqrt(len(judged))
        if last.is_kept:
            show(found.level.grid, last.departure, misfit)

        grid, stop_reason = plan.result_grid(found.level), _stop_reason(found, begun, last)
        carry = partial(resample, source=found.level.grid, target=grid)
        departure, half_width = carry(last.departure), np.abs(carry(band.half_width))
        # Beyond the outline, so that no node just inside it is lost on a finer grid.
        resolved = carry((band.resolved | ~unknown.mask(found.level.grid)).astype(float)) > 0.5
        findings = [*unknown.terms.findings(last.calibration)]
        findings += with_noises_joined(each for own in judged for each in own.findings)
        notices = (
            *self._field_warnings(found, last, promised, band.resolved),
            *numbered([own.warnings for own in judged]),
            *term_warnings(findings, len(judged), self.runs[0].known.problem.units),
            not_converged(stop_reason),
        )
        fields: dict[str, Any] = unknown.bounded(last.bound).fields(grid, departure)
        # The band shows if the record calls for more than potential_bound.
        edges = (
            unknown
            if survey.experiments[0].problem.range
            else replace(unknown, limits=(-np.inf, np.inf))
        )
        details = self._details(begun, last)
        return Result(
            axes=unknown.scaling.user_axes(grid.axes),
            unknown=unknown.name,
            **fields,
            lower=edges.in_user_units(grid, departure - half_width),
            upper=edges.in_user_units(grid, departure + half_width),
            resolved=resolved & unknown.mask(grid),
            stop_reason=stop_reason,
            iterations=len(reporter.history) - 1,
            history=tuple(reporter.history),
            misfit=min(misfit, sys.float_info.max),
            warnings=self._known_warnings() + tuple(filter(None, notices)),
            settings=plan.settings | {"cells": list(grid.cells), "smoothing": details["smoothing"]},
            fit=judged[0].traces,
            further_fits=tuple(own.traces for own in judged[1:]),
            calibration=tuple(finding.row() for finding in findings),
            details=details,
        )

    def _known_warnings(self) -> tuple[Notice, ...]:
        experiments = self.plan.survey.experiments
        pairs = zip(experiments, self.runs, strict=True)
        notices = numbered([own.warnings + run.known.warnings for own, run in pairs])
        # What one of several experiments cannot see, another may.
        conditions = condition_warnings(*experiments) if self._is_one_release else ()
        return notices + conditions + self.plan.warnings

    @property
    def _is_one_release(self) -> bool:
        first, *others = self.plan.survey.experiments
        return not others and suits_carleman(first)

    def _promised(self, grid: Grid) -> Mask:
        """Where the theory says that some release determines the potential."""
        releases = filter(suits_carleman, self.plan.survey.experiments)
        masks = [resolved_mask(release, grid) for release in releases]
        return np.asarray(np.any([np.zeros(grid.shape, dtype=bool), *masks], axis=0))

    def _field_warnings(
        self, found: LevelEstimate, last: Finish, promised: Mask, resolved: Mask
    ) -> Iterator[Notice | None]:
        unknown, grid, first = found.survey.unknown, found.level.grid, found.survey.experiments[0]
        words, is_inside = as_words(unknown.name), unknown.mask(grid)
        if first.problem.range:
            wanted, (low, high) = unknown.values(grid, last.selection.field), unknown.limits
            # A field that lies at the end of its range strays beyond it by chance.
            slack = RANGE_SLACK * np.ptp(wanted[is_inside])
            is_held = (wanted < low - slack) | (wanted > high + slack)
            yield range_warning(is_held[resolved], words, "range")
        elif last.bound:
            yield bound_reached(first, unknown.values(grid, last.departure)[resolved], last.bound)
        yield too_coarse(words, found.finest_share, grid, BUDGETS[grid.dimension].most_cells)
        # What the theory rules out for one release has its own warning.
        unseen = ~resolved & promised if self._is_one_release else ~resolved
        yield weak_signal(float(unseen[is_inside].mean()), is_release=bool(promised.any()))

    def _details(self, begun: Begun, last: Finish) -> dict[str, Any]:
        survey, prior = self.plan.survey, dict(last.selection.description)
        unknown, scaling = survey.unknown, survey.unknown.scaling
        unit = unknown.slope if unknown.is_speed else unknown.unit
        for key, factor in (
            ("length", scaling.length),
            ("deviation", unit),
            ("strength", 1 / unit),
        ):
            if key in prior:
                prior[key] *= factor
        return (begun.carleman.details if begun.carleman else {"smoothing": 0.0}) | {
            "start": begun.name,
            "finish_kept": last.is_kept,
            "regularisation": prior,
            "potential_bound": last.bound and last.bound * scaling.potential,
            "noise": survey.experiments[0].noise_report(),
            "time_unit": self.runs[0].time_unit,
        }


def _prepare(run: Run) -> tuple[Experiment, Activity]:
    experiment = run.in_time()
    signals = [pulse.signal for pulse in experiment.model.pulses]
    return experiment, Activity.of(experiment.model, signals, experiment.record.t)


def _stop_reason(found: LevelEstimate, begun: Begun, last: Finish) -> StopReason:
    if not last.is_kept:
        return begun.carleman.stop_reason if begun.carleman else "stalled"
    if not found.estimate.converged:
        return "max_iterations"
    noise = np.concatenate([own.observation.noise_variance.ravel() for own in found.forwards])
    is_noise = np.mean(noise / found.estimate.weights.variance) > 0.5
    return "noise_level" if is_noise else "step_tolerance"
