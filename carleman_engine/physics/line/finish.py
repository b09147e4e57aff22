"""Least squares on the whole record, with the prior chosen by the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from carleman_engine.inversion.estimate import Estimate, Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Forward, Tick
from carleman_engine.inversion.objective import Objective
from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import DensePosterior
from carleman_engine.physics.line import budget
from carleman_engine.physics.line.records import LineRecord, objective_of, stages
from carleman_engine.physics.line.steps import find_jumps, sharpened
from carleman_engine.physics.line.unknowns import LineUnknowns, Report

OPTIMISER = GaussNewton(tolerance=1e-4, most_steps=15, generous_steps=2)
RESUMING = replace(OPTIMISER, generous_steps=0)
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
    records: Sequence[LineRecord]
    report: Report
    tick: Tick

    def run(self, unknowns: LineUnknowns, start: Start[ProfilePrior]) -> LineFit | None:
        """None if the wave of the start overflows."""
        fit = self._minimise(unknowns, self._objective(unknowns), start, OPTIMISER)
        for _ in range(SEARCHES):
            if fit is None:
                break
            estimate = fit.estimate
            stepped = estimate.prior.with_steps(estimate.posterior.reduced, self.tick)
            if (stepped.steps, stepped.slopes) == (estimate.prior.steps, estimate.prior.slopes):
                break
            fit = self._minimise(
                fit.unknowns, fit.objective, replace(estimate.resumed(), prior=stepped)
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
        start = replace(estimate.resumed(), model=model, prior=prior)
        moved = self._minimise(unknowns, self._objective(unknowns), start)
        if moved is None:
            return fit
        # One step fits a steep ramp worse, by more than the steps that it saves would cost.
        saved = estimate.prior.cost() - moved.estimate.prior.cost()
        worse = estimate.chi_square_of(moved.estimate.fit) - estimate.chi_square
        return moved if worse <= max(saved, 0) + len(jumps) else fit

    def _objective(self, unknowns: LineUnknowns) -> Objective[Forward]:
        whole = stages(self.records)[-1]
        return objective_of(self.records, unknowns, whole, budget.TOLERANCE, self.tick)

    def _minimise(
        self,
        unknowns: LineUnknowns,
        objective: Objective[Forward],
        start: Start[ProfilePrior],
        optimiser: GaussNewton = RESUMING,
    ) -> LineFit | None:
        estimate = optimiser.minimise(objective, start, partial(self.report, unknowns))
        return None if estimate is None else LineFit(unknowns, objective, estimate)
