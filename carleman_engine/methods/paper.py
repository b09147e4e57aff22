"""The paper's methods as published: the Carleman iteration alone, from its plan to its result."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from carleman_engine.carleman.iteration import iterate
from carleman_engine.carleman.plan import plan_paper
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.diagnostics.ending import bound_reached, not_converged
from carleman_engine.diagnostics.fit import Comparison
from carleman_engine.diagnostics.layer import layer_mask, layer_warning
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.diagnostics.verdict import verdict
from carleman_engine.errors import Fault, InputError, Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scope import Extension, beyond_the_paper
from carleman_engine.instrument.observation import Instrument
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.grid.levels import BUDGETS, checking_grid
from carleman_engine.pipeline.plan import Plan
from carleman_engine.pipeline.runs import Run, each_run, takes_long
from carleman_engine.records.traces import FluxTraces
from carleman_engine.result import Result
from carleman_engine.waves.extrapolation import Extrapolated, ExtrapolatedSolver, FourthOrderSolver
from carleman_engine.waves.model import Ceiling, Medium

# The share of the flux that a right answer may miss, as these methods have a coarse forward solver.
TOLERANCE = 1e-2


class PaperMethod(Plan):
    def __init__(self, run: Run, experiment: Experiment) -> None:
        self.runs, self._experiment, self._plan = [run], experiment, plan_paper(experiment)

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self:
        """Raises InputError for a problem that the paper does not cover."""
        _refuse([("/problem/experiments", "several experiments")] * (len(runs) > 1))
        each_run(_require_covered, runs)
        return cls(runs[0], runs[0].in_time())

    def run(self, reporter: Reporter) -> Result:
        experiment, plan, scaling = self._experiment, self._plan, self._experiment.scaling
        outcome, record = iterate(experiment, plan, reporter), experiment.record
        flux, error = _accurate_flux(experiment, outcome, reporter.tick)
        resolved, judged = resolved_mask(experiment, outcome.grid), BUDGETS[plan.grid.dimension]
        comparison = Comparison(record, experiment.noise, flux, error, TOLERANCE, judged.duration)
        layer, problem = layer_mask(experiment, plan, outcome.potential), self.problem
        notices = (
            bound_reached(problem, outcome.potential[resolved], outcome.bound, scaling.potential),
            verdict(problem, comparison.remainder(experiment)) or offset_warning(experiment),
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
            warnings=self.warnings + tuple(filter(None, notices)),
            settings=self.settings | {"smoothing": outcome.details["smoothing"]},
            fit=Instrument.of(experiment, 0).traces(record, flux),
            details=outcome.details
            | {
                "potential_bound": outcome.bound * scaling.potential,
                "noise": experiment.noise_report(),
                "time_unit": self.runs[0].time_unit,
            },
        )

    @property
    def grid(self) -> Grid:
        return self._plan.grid

    @property
    def samples(self) -> int:
        return self._experiment.record.size

    @property
    def working_bytes(self) -> int:
        return self._plan.memory_bytes

    @property
    def is_slow(self) -> bool:
        return super().is_slow or takes_long([self._experiment])

    @property
    def settings(self) -> dict[str, Any]:
        return self._plan.settings(self._experiment)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        given = self._experiment.record.warnings + self.runs[0].known.warnings
        return given + condition_warnings(self._experiment) + self._plan.warnings

    def traces(self) -> list[FluxTraces]:
        return [Instrument.of(self._experiment, 0).traces(self._experiment.record)]

    def with_cells(self, cells: list[int]) -> Self:
        return type(self)(self.runs[0], self._experiment.with_settings(cells=cells))


def _require_covered(run: Run) -> None:
    # The iteration follows a speed that varies, unless a held impedance changes the equation.
    followed = "/problem/wave_speed" if run.problem.impedance is None else None
    _refuse(
        [each for each in beyond_the_paper(run.problem, run.measurement) if each[0] != followed]
    )


def _refuse(extensions: list[Extension]) -> None:
    message = "The paper's methods do not cover {}. Use method=auto."
    if extensions:
        raise InputError(*(Fault(pointer, message.format(what)) for pointer, what in extensions))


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
