"""Least squares on the whole record, with the prior chosen by the data."""

from dataclasses import dataclass
from functools import partial

from carleman_engine.arrays import Array
from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Forward, Tick
from carleman_engine.inversion.objective import Objective
from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import DensePosterior
from carleman_engine.methods.line import budget
from carleman_engine.methods.line.records import LineRecord
from carleman_engine.methods.line.steps import find_jumps, sharpened
from carleman_engine.methods.line.unknowns import LineUnknowns, Report

OPTIMISER = GaussNewton(tolerance=1e-4, most_steps=15)
# Each search for steps is about the last one's fit. The second seldom changes much.
SEARCHES = 3
# A jump is placed by a linear step, which twice brings it to a hundredth of a cell.
PLACINGS = 2


@dataclass(frozen=True)
class LineFit:
    unknowns: LineUnknowns
    objective: Objective[Forward]
    estimate: Estimate[ProfilePrior, DensePosterior]


@dataclass(frozen=True)
class Finish:
    record: LineRecord
    report: Report
    tick: Tick

    def run(self, unknowns: LineUnknowns, model: Array, prior: ProfilePrior) -> LineFit | None:
        """None if the wave of the start overflows."""
        fit = self._minimise(unknowns, self._objective(unknowns), model, prior, None)
        for _ in range(SEARCHES):
            if fit is None:
                break
            estimate = fit.estimate
            stepped = estimate.prior.with_steps(estimate.posterior.reduced, self.tick)
            if stepped.steps == estimate.prior.steps:
                break
            fit = self._minimise(
                fit.unknowns, fit.objective, estimate.model, stepped, estimate.unexplained
            )
            for _ in range(PLACINGS):
                fit = fit and self._placed(fit)
        return fit

    def _placed(self, fit: LineFit) -> LineFit:
        estimate = fit.estimate
        jumps = find_jumps(fit.unknowns, estimate.prior, estimate.posterior.reduced)
        if not jumps:
            return fit
        unknowns, prior, model = sharpened(fit.unknowns, estimate.prior, estimate.model, jumps)
        moved = self._minimise(
            unknowns, self._objective(unknowns), model, prior, estimate.unexplained
        )
        if moved is None:
            return fit
        # One step fits a steep ramp worse, by more than the steps that it saves would cost.
        saved = estimate.prior.cost() - moved.estimate.prior.cost()
        worse = moved.estimate.fit.chi_square(estimate.variance) - estimate.chi_square
        return moved if worse <= max(saved, 0) + len(jumps) else fit

    def _objective(self, unknowns: LineUnknowns) -> Objective[Forward]:
        whole = self.record.windows()[-1]
        return Objective(self.record.datasets(unknowns, whole, budget.TOLERANCE, self.tick))

    def _minimise(
        self,
        unknowns: LineUnknowns,
        objective: Objective[Forward],
        model: Array,
        prior: ProfilePrior,
        unexplained: Array | None,
    ) -> LineFit | None:
        report = partial(self.report, unknowns)
        estimate = OPTIMISER.minimise(objective, model, prior, report, unexplained)
        return None if estimate is None else LineFit(unknowns, objective, estimate)
