"""A line's reconstruction, from its plan to its result."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carleman_engine.diagnostics import line as diagnostics
from carleman_engine.diagnostics.resolution import only_interpolated
from carleman_engine.errors import Notice
from carleman_engine.experiments.line import known as known_field
from carleman_engine.experiments.line import scaled_body
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.instrument.warnings import term_warnings, with_noises_joined
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.profile_prior import LENGTHS, SMOOTHNESS
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.costs import overflow
from carleman_engine.physics.line.band import Band, find_band
from carleman_engine.physics.line.finish import Finish, LineFit
from carleman_engine.physics.line.plan import LinePlan
from carleman_engine.physics.line.records import LineRecord, Verdict, objective_of, stages
from carleman_engine.physics.line.start import best_start
from carleman_engine.physics.line.unknowns import LineUnknowns
from carleman_engine.physics.runs import numbered
from carleman_engine.problem.wording import as_words
from carleman_engine.result import CheckReport, Result, StopReason

# The data ask for a value beyond the range if they put it so many deviations out.
BEYOND_RANGE = 4


@dataclass(frozen=True)
class LineJob:
    plan: LinePlan

    def check(self) -> CheckReport:
        plan = self.plan
        first, *others = (record.traces() for record in plan.records)
        return CheckReport(
            settings=plan.settings,
            warnings=self._known_warnings(),
            memory_bytes=plan.memory_bytes,
            heavy=plan.is_heavy,
            record=first,
            further_records=tuple(others),
        )

    def run(self, reporter: Reporter) -> Result:
        plan = self.plan
        records: Sequence[LineRecord] = plan.records
        coarse, fine = plan.unknowns(plan.start_cells), plan.unknowns(plan.fitted_cells)

        def report(unknowns: LineUnknowns, model: Array, misfit: float) -> None:
            fields = self._fields(unknowns, unknowns.nodes, model)
            reporter.show("least_squares", unknowns.grid, plan.problem.unknown, fields, misfit)

        def judged(
            unknowns: LineUnknowns, model: Array, calibration: Calibration
        ) -> tuple[list[Verdict], float]:
            verdicts = [record.verdict(unknowns, model, calibration) for record in records]
            misfit = math.hypot(*(verdict.misfit for verdict in verdicts)) / len(verdicts) ** 0.5
            report(unknowns, model, misfit)
            return verdicts, misfit

        reporter.begin("least_squares")
        judged(coarse, coarse.first_guess(), Calibration())
        records, start = best_start(records, coarse, report, reporter.tick)
        fit = Finish(records, report, reporter.tick).run(fine, fine.carried(coarse, start))
        if fit is None:
            raise overflow()
        reporter.begin("band")
        band = find_band(records, fit, self._changes(records, fit, reporter.tick), reporter.tick)
        verdicts, misfit = judged(fit.unknowns, band.model, band.calibration)
        traces, *further_fits = (verdict.traces for verdict in verdicts)

        (x,), profile = plan.grid.axes, fit.unknowns.profile

        def at_nodes(values: Array) -> Array:
            return np.asarray(np.interp(x, fine.nodes, values))

        resolved, axes = at_nodes(band.resolved.astype(float)) > 0.5, plan.scaling.user_axes((x,))
        findings = [*fine.terms.body.findings(band.calibration)]
        findings += with_noises_joined(each for own in verdicts for each in own.findings)
        notices = (
            self._range_warning(fit),
            diagnostics.fit_warning(
                band.unexplained,
                as_words(profile.name),
                is_over_frequency=traces.over == "frequency",
                is_release=not all(own.problem.starts_undisplaced for own in plan.known),
            ),
            diagnostics.unseen_warning(axes[0], resolved),
            *term_warnings(findings, len(records), plan.known[0].problem.units),
            _not_converged(fit),
        )
        fields: dict[str, Any] = self._fields(fine, x, at_nodes(band.model))
        return Result(
            axes=axes,
            unknown=profile.name,
            **fields,
            lower=profile.values(x, at_nodes(band.lower)),
            upper=profile.values(x, at_nodes(band.upper)),
            resolved=resolved,
            stop_reason=_stop_reason(fit, band),
            iterations=len(reporter.history) - 1,
            history=tuple(reporter.history),
            misfit=min(misfit, sys.float_info.max),
            warnings=self._known_warnings() + tuple(notice for notice in notices if notice),
            settings=plan.settings,
            fit=traces,
            further_fits=tuple(further_fits),
            calibration=tuple(finding.row() for finding in findings),
            details=self._details(fit, band),
        )

    def _fields(self, unknowns: LineUnknowns, x: Array, departure: Array) -> dict[str, Array]:
        """The potential, and the unknown under its own name."""
        potential = known_field(self.plan.problem, self.plan.scaling, "potential")(x)
        return {
            "potential": potential,
            unknowns.profile.name: unknowns.profile.values(x, departure),
        }

    def _known_warnings(self) -> tuple[Notice, ...]:
        pairs = zip(self.plan.records, self.plan.known, strict=True)
        notices = numbered([record.warnings + known.warnings for record, known in pairs])
        return notices + only_interpolated(self.plan.grid, Grid((1.0,), (self.plan.fitted_cells,)))

    def _changes(self, records: Sequence[LineRecord], fit: LineFit, tick: Tick) -> Array:
        """Draws × data: what other known fields, as likely as these, would change."""
        plan, estimate, changes = self.plan, fit.estimate, []
        for number in range(max(known.draws for known in plan.known)):
            problems = [known.drawn(known.problem, number) for known in plan.known]
            drawn = [own.with_problem(other) for own, other in zip(records, problems, strict=True)]
            unknowns = replace(fit.unknowns, body=scaled_body(problems[0], plan.scaling))
            objective = objective_of(drawn, unknowns, stages(records)[-1], 0.0, tick)
            changes.append(objective.fit(estimate.model, estimate.fit.values).residual)
        return np.reshape(changes, (-1, len(fit.objective.data))) - estimate.fit.residual

    def _range_warning(self, fit: LineFit) -> Notice | None:
        posterior = fit.estimate.posterior
        low, high = fit.estimate.prior.bounds
        beyond = np.maximum(low - posterior.unbounded_mean, posterior.unbounded_mean - high)
        is_held = beyond > BEYOND_RANGE * np.sqrt(posterior.variance)
        key = "range" if self.plan.problem.range else "potential_bound"
        return diagnostics.range_warning(is_held, as_words(fit.unknowns.profile.name), key)

    def _details(self, fit: LineFit, band: Band) -> dict[str, Any]:
        prior, scaling, problem = fit.estimate.prior, self.plan.scaling, self.plan.problem
        unit = 1.0 if fit.unknowns.profile.is_ratio else scaling.potential
        places = fit.unknowns.borders[np.array(prior.steps, dtype=int) - 1]
        return {
            "regularisation": {
                "kind": "matern_with_steps" if prior.steps else "matern_average",
                "smoothness": SMOOTHNESS[prior.shape.smoothness],
                "length": float(LENGTHS[prior.shape.length] * scaling.length),
                "deviation": prior.amplitude**0.5 * unit,
                "modes": prior.nodes,
                "degrees_of_freedom": fit.estimate.posterior.freedom,
                "steps": scaling.user_axes((places,))[0].tolist(),
            },
            "model_error": band.unexplained,
            "highest_frequency": self.plan.bandwidth / (2 * np.pi * scaling.time),
            "noise": self.plan.records[0].noise,
            "potential_bound": problem.potential_bound,
            "smoothing": 0.0,
            "start": "growing_window",
            "finish_kept": True,
            "time_unit": self.plan.time_unit,
        }


def _stop_reason(fit: LineFit, band: Band) -> StopReason:
    if not fit.estimate.converged:
        return "stalled"
    return "step_tolerance" if band.unexplained else "noise_level"


def _not_converged(fit: LineFit) -> Notice | None:
    """A step that is left, and is far beyond the posterior's own spread."""
    posterior = fit.estimate.posterior
    if fit.estimate.converged or posterior.decrease < 10 * (1 + posterior.freedom):
        return None
    return Notice(
        "not_converged",
        "The fit was still moving when it had to stop, so the band may be too narrow. Compare the "
        "last iterates, and give a reference that is nearer, or a `range`.",
    )
