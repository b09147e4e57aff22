"""What every stage works with: the plan, the executor, and the way to the user's callback."""

from collections.abc import Sequence
from typing import Any, Generic

from carleman_engine.experiments.reporter import Reporter
from carleman_engine.inversion.estimate import Optimiser, Report, Start
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.tasks import Executor, Threads
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.pipeline.physics import Physics
from carleman_engine.pipeline.state import Handover, LevelT, Solution, View


class Fitter(Generic[LevelT]):
    def __init__(
        self, physics: Physics[LevelT], reporter: Reporter, executor: Executor | None = None
    ) -> None:
        self.physics, self.reporter = physics, reporter
        self._executor = executor or Threads(reporter.tick)
        self._latest: tuple[LevelT, Objective[Any]] | None = None

    def follow(self, handover: Handover | None) -> None:
        """On with the successor, if the run has been handed over to it."""
        if handover and (successor := self.physics.successor):
            self.physics, self._latest = successor.mended(handover.keys), None

    def objective(self, level: LevelT) -> Objective[Any]:
        """Of all that is fitted. The latest is kept, with its solvers."""
        if not (self._latest and self._latest[0] is level):
            self._latest = level, self.objective_of(View(level))
        return self._latest[1]

    def objective_of(self, view: View[LevelT]) -> Objective[Any]:
        return Objective(self.physics.datasets(view, self.reporter.tick), self._executor, view)

    def solve(
        self, level: LevelT, start: Start[Any], optimiser: Optimiser | None = None
    ) -> Solution[LevelT] | None:
        """Least squares on all that is fitted. None if the wave of the start overflows."""
        level = self.physics.adapted(self, level, start)
        objective, optimiser = self.objective(level), optimiser or self.physics.optimiser(level)
        if not (estimate := optimiser.minimise(objective, start, self.report_on(level))):
            return None
        shares = objective.unexplained_shares(estimate.fit, estimate.left_of(estimate.fit))
        return Solution(level, estimate, max(shares))

    def fit_of_fields(self, level: LevelT, departures: list[Array], values: Values) -> Fit:
        """For a departure of each unknown at the nodes of the level."""
        return self.physics.fit_of_fields(self.objective(level), level, departures, values)

    def report_on(self, level: LevelT) -> Report:
        unknowns = self.physics.unknowns(level)
        return lambda model, misfit: self.show(level, unknowns.departures(model), misfit)

    def show(self, level: LevelT, departures: Sequence[Array], misfit: float) -> None:
        """One iterate, by a departure of each unknown at the nodes of the level."""
        maps = [member.map for member in self.physics.unknowns(level).members]
        fields = self.physics.fields(maps, level.grid, departures)
        self.reporter.show("least_squares", level.grid, maps[0].name, fields, misfit)
