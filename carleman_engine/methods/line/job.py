"""A line's reconstruction, from its plan to its result."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.diagnostics import line as diagnostics
from carleman_engine.errors import Notice
from carleman_engine.experiments.line import known
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.inversion.profile_prior import LENGTHS, SMOOTHNESS
from carleman_engine.methods.line.band import Band, find_band
from carleman_engine.methods.line.finish import Finish, LineFit
from carleman_engine.methods.line.plan import LinePlan
from carleman_engine.methods.line.start import growing_window
from carleman_engine.methods.line.unknowns import LineUnknowns
from carleman_engine.result import CheckReport, Result, StopReason
from carleman_engine.waves.line.losses import SLOWNESS
from carleman_engine.wording import as_words

# The data ask for a value beyond the range if they put it so many deviations out.
BEYOND_RANGE = 4


@dataclass(frozen=True)
class LineJob:
    plan: LinePlan

    def check(self) -> CheckReport:
        plan = self.plan
        return CheckReport(
            settings=plan.settings,
            warnings=plan.record.warnings,
            memory_bytes=plan.memory_bytes,
            heavy=plan.is_heavy,
            record=plan.record.traces(None, None)[0],
        )

    def run(self, reporter: Reporter) -> Result:
        plan, record = self.plan, self.plan.record
        coarse, fine = plan.unknowns(plan.start_cells), plan.unknowns(plan.fitted_cells)

        def report(unknowns: LineUnknowns, model: Array, misfit: float) -> None:
            fields = self._fields(unknowns, unknowns.nodes, model[: unknowns.grid.size])
            reporter.show("least_squares", unknowns.grid, plan.problem.unknown, fields, misfit)

        reporter.begin("least_squares")
        report(coarse, coarse.first_guess(), record.traces(coarse, coarse.first_guess())[1])
        model, prior = growing_window(record, coarse, report, reporter.tick)
        fit = Finish(record, report, reporter.tick).run(fine, *fine.carried(coarse, model, prior))
        if fit is None:
            raise plan.overflow()
        reporter.begin("band")
        band = find_band(record, fit, reporter.tick)
        traces, misfit = record.traces(fit.unknowns, band.model)
        report(fit.unknowns, band.model, misfit)

        (x,), profile = plan.grid.axes, fit.unknowns.profile

        def at_nodes(values: Array) -> Array:
            return np.asarray(np.interp(x, fine.nodes, values[: fine.grid.size]))

        resolved, axes = at_nodes(band.resolved.astype(float)) > 0.5, plan.scaling.user_axes((x,))
        calibration = self._calibration(fit, band)
        notices = (
            self._range_warning(fit),
            diagnostics.fit_warning(
                band.unexplained, as_words(profile.name), traces.over == "frequency"
            ),
            diagnostics.unseen_warning(axes[0], resolved),
            *(
                diagnostics.speed_warning(plan.problem.mean_speed, term["value"], term["deviation"])
                for term in calibration
                if term["name"] == SLOWNESS.name
            ),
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
            warnings=record.warnings + tuple(notice for notice in notices if notice),
            settings=plan.settings,
            fit=traces,
            calibration=calibration,
            details=self._details(fit, band),
        )

    def _fields(self, unknowns: LineUnknowns, x: Array, departure: Array) -> dict[str, Array]:
        """The potential, and the unknown under its own name."""
        potential = known(self.plan.problem, self.plan.scaling, "potential")(x)
        return {
            "potential": potential,
            unknowns.profile.name: unknowns.profile.values(x, departure),
        }

    def _calibration(self, fit: LineFit, band: Band) -> tuple[dict[str, Any], ...]:
        terms = []
        for place, law in enumerate(fit.unknowns.laws, fit.unknowns.grid.size):
            if place not in fit.estimate.prior.features:
                continue
            unit = self.plan.scaling.time**law.time_power
            value, deviation = float(band.model[place] * unit), float(band.deviation[place] * unit)
            if law is SLOWNESS:
                speed = self.plan.problem.mean_speed / (1 + value)
                value, deviation = speed, speed * deviation / (1 + value)
            terms.append(
                {
                    "name": law.name,
                    "experiment": None,
                    "sensor": None,
                    "value": value,
                    "deviation": deviation,
                }
            )
        return tuple(terms)

    def _range_warning(self, fit: LineFit) -> Notice | None:
        posterior, nodes = fit.estimate.posterior, fit.unknowns.grid.size
        low, high = fit.estimate.prior.bounds
        beyond = np.maximum(low - posterior.unbounded_mean, posterior.unbounded_mean - high)
        is_held = (beyond > BEYOND_RANGE * np.sqrt(posterior.variance))[:nodes]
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
            "highest_frequency": self.plan.record.bandwidth / (2 * np.pi * scaling.time),
            "noise": self.plan.record.noise,
            "potential_bound": problem.potential_bound,
            "smoothing": 0.0,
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
