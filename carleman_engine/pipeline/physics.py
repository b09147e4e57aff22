"""What the default method needs from a forward model. An instance is the plan of one run.

The abstract members are enough for a result with a band. The others make it better or faster.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.instrument.effect import Finding
from carleman_engine.inversion.estimate import Optimiser, Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.objective import Dataset, Fit, Objective
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.pipeline.plan import Plan
from carleman_engine.pipeline.runs import Run
from carleman_engine.pipeline.search import from_reference
from carleman_engine.pipeline.state import Answer, Assessment, LevelT, Solution, State, View
from carleman_engine.result import CheckReport
from carleman_engine.unknowns.maps import FieldMap, field_map
from carleman_engine.unknowns.stack import Stack

if TYPE_CHECKING:
    from carleman_engine.pipeline.fitter import Fitter

Stage = Callable[["Fitter[Any]", State], State | None]
"""It gives None if it does not apply."""


class Physics(Plan, Generic[LevelT]):
    levels: Sequence[LevelT]
    """Coarsest first."""
    may_hand_over = False
    successor: "Physics[Any] | None" = None
    """The next physics that takes the problem, if this one may hand it over."""

    @classmethod
    @abstractmethod
    def of(cls, runs: Sequence[Run]) -> Self | None:
        """None for experiments that are not its business. Raises InputError."""

    @abstractmethod
    def unknowns(self, level: LevelT) -> Stack: ...

    @abstractmethod
    def datasets(self, view: View[LevelT], tick: Tick) -> Sequence[Dataset[Any]]:
        """They depend on nothing but the plan and the view, so any process can make them."""

    @abstractmethod
    def assess(
        self, fitter: "Fitter[LevelT]", solution: Solution[LevelT], answer: Answer
    ) -> Assessment: ...

    def mended(self, keys: dict[str, Any]) -> Self:
        """For the problem with these keys."""
        runs = [replace(run, problem=run.problem.model_copy(update=keys)) for run in self.runs]
        return (keys and self.of(runs)) or self

    def check(self) -> CheckReport:
        """A successor is the dearer of the two, and has the same records."""
        return self.successor.check() if self.successor else super().check()

    # The search

    @property
    def starts(self) -> Sequence[Stage]:
        return [from_reference]

    def adapted(self, fitter: "Fitter[LevelT]", level: LevelT, start: Start[Any]) -> LevelT:
        """The level with solvers that can carry the waves of this start."""
        return level

    def optimiser(self, level: LevelT) -> Optimiser:
        return GaussNewton()

    def wants_finer(self, fitter: "Fitter[LevelT]", solution: Solution[LevelT]) -> bool:
        return True

    def keeps_finer(self, coarser: Solution[LevelT], finer: Solution[LevelT]) -> bool:
        return True

    @property
    def prior_searches(self) -> Sequence[Stage]:
        """Those that need new fits, and so cannot be left to the unknowns."""
        return []

    @property
    def safeguards(self) -> Sequence[Stage]:
        """Each may replace the answer."""
        return []

    def fit_of_fields(
        self, objective: Objective[Any], level: LevelT, departures: list[Array], values: Values
    ) -> Fit:
        """For a departure of each unknown at the nodes of the level."""
        return objective.fit(self.unknowns(level).model_for(departures), values)

    # What is known, and what is said

    def guaranteed(self, grid: Grid) -> Mask | None:
        """Where a theorem says that the records determine the unknown, if one applies."""
        return None

    def ruled_out(self, grid: Grid) -> Mask:
        """Where the plan's own warnings say that the records cannot."""
        return np.zeros(grid.shape, dtype=bool)

    def body_findings(self, calibration: Calibration) -> Iterable[Finding]:
        """The fitted terms that all experiments share."""
        return ()

    def level_warning(self, solution: Solution[LevelT]) -> Notice | None:
        return None

    def details(self, state: State) -> dict[str, Any]:
        """For those of the result."""
        return {}

    def findings(self, state: State) -> dict[str, Any]:
        """The result's `features`, `signals` and `plain_trace`, where it has them."""
        return {}

    @property
    def grid(self) -> Grid:
        return self.result_grid(self.levels[-1])

    def result_grid(self, level: LevelT) -> Grid:
        return level.grid

    def fields(
        self, maps: Sequence[FieldMap], grid: Grid, departures: Sequence[Array]
    ) -> dict[str, Any]:
        """The potential and each unknown by name, in the user's units."""
        pairs = [(self._potential, np.zeros(grid.shape)), *zip(maps, departures, strict=True)]
        return {each.name: each.in_user_units(grid, departure) for each, departure in pairs}

    @cached_property
    def _potential(self) -> FieldMap:
        return field_map(self.problem, "potential")
