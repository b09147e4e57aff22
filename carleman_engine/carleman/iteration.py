"""The Carleman iteration: compare the fluxes, minimise, update, truncate."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import LinAlgError

from carleman_engine.carleman.paper_rules import PaperRules
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.release import Release
from carleman_engine.carleman.start_rules import StartRules
from carleman_engine.carleman.trial import Trial
from carleman_engine.carleman.update import PotentialUpdate
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.numerics.arrays import Array
from carleman_engine.result import StopReason


def iterate(experiment: Experiment, plan: CarlemanPlan, reporter: Reporter) -> Outcome:
    """Run the plan from the problem's reference."""
    return iterate_together([(experiment, plan)], reporter)


def iterate_together(
    planned: Sequence[tuple[Experiment, CarlemanPlan]], reporter: Reporter
) -> Outcome:
    """For releases of one body, planned on one grid. The paper's methods take only one."""
    reporter.begin("carleman")
    # An iterate may overflow the wave. That is caught below, and never returned.
    with np.errstate(all="ignore"):
        return _Iteration(planned, reporter).run()


class _Iteration:
    def __init__(
        self, planned: Sequence[tuple[Experiment, CarlemanPlan]], reporter: Reporter
    ) -> None:
        experiment, plan = planned[0]
        self._plan, self._reporter, self._scaling = plan, reporter, experiment.scaling
        self._releases = releases = [Release(*each, reporter.tick) for each in planned]
        self._update = PotentialUpdate(plan, [release.displacement for release in releases])
        self._latest = first = self._try(experiment.model.medium(plan.grid).potential)
        self._rules = (
            StartRules(releases, experiment.bound, first)
            if plan.is_start
            else PaperRules(releases[0], experiment.bound, first)
        )

    def run(self) -> Outcome:
        plan, first = self._plan, self._latest
        self._reporter.iterate("carleman", plan.grid, self._shown(first.potential), first.misfit)
        reason: StopReason | None = None
        for _ in range(plan.max_iterations):
            try:
                reason = self._advance()
            except (LinAlgError, FloatingPointError):
                reason = "diverged"
            if reason:
                break
        reason = reason or "max_iterations"
        smoothing = max(release.fit.smoothing for release in self._releases)
        details: dict[str, object] = {"smoothing": smoothing * self._scaling.time}
        if plan.solver == "cg":
            counts = (release.correction.cg_iterations for release in self._releases)
            details["cg_iterations"] = [sum(each) for each in zip(*counts, strict=False)]
        potential = self._rules.answer(self._latest, reason)
        return Outcome(plan.grid, potential, reason, self._rules.bound, details=details)

    def _advance(self) -> StopReason | None:
        plan, before = self._plan, self._latest.potential
        self._rules.prepare(before)
        pairs = zip(self._releases, self._latest.comparisons, strict=True)
        velocities = [
            release.initial_velocities(before, difference) for release, difference in pairs
        ]
        if len(velocities) > 1:  # Their stages are bands of different weights.
            velocities = [iter(deque(each, maxlen=1)) for each in velocities]
        proposal, stages = self._follow_stages(zip(*velocities, strict=True))
        potential = self._rules.limit(before, proposal)
        step = float(np.sum((potential - before) ** 2, where=plan.lattice.mesh.mask))
        self._latest = trial = self._try(potential, step)
        self._reporter.iterate("carleman", plan.grid, self._shown(potential), trial.misfit, stages)
        return self._rules.judge(trial) if math.isfinite(trial.misfit) else "diverged"

    def _shown(self, potential: Array) -> Array:
        return np.where(self._plan.lattice.mesh.mask, potential, np.nan)

    def _try(self, potential: Array, step: float = 0.0) -> Trial:
        comparisons = tuple(release.fit.compare(potential) for release in self._releases)
        return Trial(potential, comparisons, step)

    def _follow_stages(self, by_stage: Iterable[Sequence[Array]]) -> tuple[Array, list[Array]]:
        """The potential before truncation, and as it stood after each progressive stage."""
        stages: list[Array] = []
        for initial_velocities in by_stage:
            proposal = self._update.apply(self._latest.potential, initial_velocities)
            if not np.isfinite(proposal * self._scaling.potential).all():
                raise FloatingPointError
            if self._plan.progressive:
                stages.append(self._shown(proposal))
                self._reporter.stage(self._plan.grid, stages[-1], len(stages))
        return proposal, stages
