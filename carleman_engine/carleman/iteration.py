"""The Carleman iteration: compare the fluxes, minimise, update, truncate."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.linalg import LinAlgError

from carleman_engine.arrays import Array
from carleman_engine.carleman.correction import Correction
from carleman_engine.carleman.flux_fit import FluxFit
from carleman_engine.carleman.paper_rules import PaperRules
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.start_rules import StartRules
from carleman_engine.carleman.trial import Trial
from carleman_engine.carleman.update import PotentialUpdate
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.result import StopReason


def iterate(
    experiment: Experiment, plan: CarlemanPlan, reporter: Reporter, initial: Array | None = None
) -> Outcome:
    """Run the plan from `initial`, a potential on its grid, or from zero."""
    reporter.begin("carleman")
    # An iterate may overflow the wave. That is caught below, and never returned.
    with np.errstate(all="ignore"):
        return _Iteration(experiment, plan, reporter, initial).run()


class _Iteration:
    def __init__(
        self, experiment: Experiment, plan: CarlemanPlan, reporter: Reporter, initial: Array | None
    ) -> None:
        self._plan, self._reporter, self._scaling = plan, reporter, experiment.scaling
        self._fit = fit = FluxFit(experiment, plan, reporter.tick)
        self._correction = correction = Correction(plan, reporter.tick)
        self._update = update = PotentialUpdate(experiment, plan)
        potential = np.zeros(plan.grid.shape) if initial is None else initial
        self._latest = first = Trial(potential, fit.compare(potential))
        self._rules = (
            StartRules(plan, experiment.bound, correction, fit, update, first)
            if plan.is_start
            else PaperRules(plan, experiment.bound, correction, first)
        )

    def run(self) -> Outcome:
        plan, first = self._plan, self._latest
        self._reporter.iterate("carleman", plan.grid, first.potential, first.misfit)
        reason: StopReason | None = None
        for _ in range(plan.max_iterations):
            try:
                reason = self._advance()
            except (LinAlgError, FloatingPointError):
                reason = "diverged"
            if reason:
                break
        reason = reason or "max_iterations"
        details: dict[str, object] = {"smoothing": self._fit.smoothing * self._scaling.time}
        if plan.solver == "cg":
            details["cg_iterations"] = self._correction.cg_iterations
        potential = self._rules.answer(self._latest, reason)
        return Outcome(plan.grid, potential, reason, self._rules.bound, details=details)

    def _advance(self) -> StopReason | None:
        plan, before = self._plan, self._latest.potential
        self._rules.prepare(before)
        velocity = self._fit.velocity(before) if plan.method == "paper_proven" else None
        proposal, stages = self._follow_stages(
            self._correction.initial_velocities(self._latest.comparison.rate, velocity)
        )
        potential = self._rules.limit(before, proposal)
        step = float(np.sum((potential - before) ** 2))
        self._latest = trial = Trial(potential, self._fit.compare(potential), step)
        self._reporter.iterate("carleman", plan.grid, potential, trial.misfit, stages)
        return self._rules.judge(trial) if math.isfinite(trial.misfit) else "diverged"

    def _follow_stages(self, initial_velocities: Iterable[Array]) -> tuple[Array, list[Array]]:
        """The potential before truncation, and as it stood after each progressive stage."""
        stages: list[Array] = []
        for initial_velocity in initial_velocities:
            proposal = self._update.apply(self._latest.potential, initial_velocity)
            if not np.isfinite(proposal * self._scaling.potential).all():
                raise FloatingPointError
            if self._plan.progressive:
                stages.append(proposal)
                self._reporter.stage(self._plan.grid, proposal, len(stages))
        return proposal, stages
