"""Steps in time on a grid, in one to three dimensions, with the unknown as a sum of modes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.diagnostics.resolution import only_interpolated, too_coarse
from carleman_engine.errors import Notice
from carleman_engine.experiments.scope import beyond_the_paper, require_built
from carleman_engine.formats.measurement import Survey
from carleman_engine.instrument.effect import Finding
from carleman_engine.inversion.estimate import Optimiser, Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.lbfgs import LBFGS
from carleman_engine.inversion.objective import Dataset, Fit, Objective
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid import refinement
from carleman_engine.physics.grid.comparison import assess
from carleman_engine.physics.grid.experiments import GridExperiments, suits_carleman
from carleman_engine.physics.grid.forward import GridForward
from carleman_engine.physics.grid.levels import BUDGETS, GridLevel, build_levels
from carleman_engine.physics.grid.safeguard import keep_start_if_better
from carleman_engine.physics.grid.starts import Starts, carleman_plan
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Physics, Stage
from carleman_engine.pipeline.runs import Run, each_run, numbered, takes_long
from carleman_engine.pipeline.state import Answer, Assessment, Solution, State, View
from carleman_engine.problem.wording import as_words
from carleman_engine.records.traces import FluxTraces
from carleman_engine.unknowns.modal import ModalField
from carleman_engine.unknowns.stack import Stack

# In 1D, any other key beyond the paper's is left to the solver of lines.
WITH_A_CARLEMAN_START = {"potential", "damping", "range", "sensor_response", "calibration"}
# The result of a curved body has at least these cells on a side, as they draw its outline.
OUTLINE_CELLS = {2: 96, 3: 40}
# Experiments that are solved at once, on a laptop's cores. Each has the memory of one.
SIDE_BY_SIDE = 4


class GridPhysics(Physics[GridLevel]):
    def __init__(self, runs: Sequence[Run], experiments: GridExperiments) -> None:
        self.runs, self.experiments, self._first = runs, experiments, experiments.each[0]
        self.levels = build_levels(experiments.each, max(experiments.durations))
        self._releases = releases = list(filter(suits_carleman, experiments.each))
        self._carleman: CarlemanPlan | None = carleman_plan(releases[0]) if releases else None
        self._determined = cache(
            lambda grid: np.any([resolved_mask(release, grid) for release in releases], axis=0)
        )

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self | None:
        return cls(runs, GridExperiments.of(runs)) if all(each_run(_is_served, runs)) else None

    def with_cells(self, cells: list[int]) -> Self:
        each = [one.with_settings(cells=cells) for one in self.experiments.each]
        return type(self)(self.runs, replace(self.experiments, each=each))

    def unknowns(self, level: GridLevel) -> Stack:
        return Stack((ModalField(self.experiments.body.field, level.grid, level.modes),))

    def datasets(self, view: View[GridLevel], tick: Tick) -> list[Dataset[GridForward]]:
        return self.experiments.datasets(view, tick)

    def assess(
        self, fitter: Fitter[GridLevel], solution: Solution[GridLevel], answer: Answer
    ) -> Assessment:
        return assess(self.experiments, fitter, solution, answer)

    # The search

    @property
    def starts(self) -> Sequence[Stage]:
        return Starts(self.experiments, self.levels).stages

    def adapted(self, fitter: Fitter[GridLevel], level: GridLevel, start: Start[Any]) -> GridLevel:
        level = self.experiments.about(level, level.modes.on_grid(start.model, level.grid))
        level = level.for_gradients() if self._needs_gradients(level) else level
        return refinement.carrying_waves(fitter, level, start)

    def optimiser(self, level: GridLevel) -> Optimiser:
        # A tenth of the detail for which a finer level is taken.
        tolerance = BUDGETS[level.grid.dimension].detail / 10
        return LBFGS() if self._needs_gradients(level) else GaussNewton(tolerance)

    def wants_finer(self, fitter: Fitter[GridLevel], solution: Solution[GridLevel]) -> bool:
        return bool(self._first.wanted_grid) or refinement.shows_more(fitter, solution)

    def keeps_finer(self, coarser: Solution[GridLevel], finer: Solution[GridLevel]) -> bool:
        return bool(self._first.wanted_grid) or not refinement.is_slow_noise(coarser, finer)

    @property
    def safeguards(self) -> Sequence[Stage]:
        return [keep_start_if_better]

    def fit_of_fields(
        self, objective: Objective[Any], level: GridLevel, departures: list[Array], values: Values
    ) -> Fit:
        return objective.fit_of(objective.each("predict_field", *departures, values), values)

    def _needs_gradients(self, level: GridLevel) -> bool:
        """The first level has no coarser one to precondition them."""
        return level.number > 0 and not all(map(level.has_jacobian, self.experiments.each))

    # What is known, and what is said

    def guaranteed(self, grid: Grid) -> Mask | None:
        return self._determined(grid) if len(self._releases) == len(self.runs) else None

    def ruled_out(self, grid: Grid) -> Mask:
        return ~self._determined(grid) if self._is_one_release else super().ruled_out(grid)

    def body_findings(self, calibration: Calibration) -> Iterable[Finding]:
        return self.experiments.body.terms.findings(calibration)

    def level_warning(self, solution: Solution[GridLevel]) -> Notice | None:
        grid, share = solution.level.grid, refinement.finest_share(solution)
        most = BUDGETS[grid.dimension].most_cells
        return too_coarse(as_words(self.problem.unknown), share, grid, most)

    def details(self, state: State) -> dict[str, Any]:
        return {"noise": self._first.noise_report()}

    def result_grid(self, level: GridLevel) -> Grid:
        wanted, grid = self._first.wanted_grid, level.grid
        if wanted or self._first.model.body.is_box:
            return wanted or grid
        return grid.refined(-(-OUTLINE_CELLS[grid.dimension] // max(grid.cells)))

    def traces(self) -> list[FluxTraces]:
        instruments = self.experiments.instruments(self.levels[0])
        return [instrument.traces(instrument.experiment.record) for instrument in instruments]

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        pairs, finest = zip(self.experiments.each, self.runs, strict=True), self.levels[-1].grid
        return (
            *numbered([experiment.warnings + run.known.warnings for experiment, run in pairs]),
            # What one of several experiments cannot see, another may.
            *(condition_warnings(self._first) if self._is_one_release else ()),
            *(self._carleman.warnings if self._carleman else ()),
            *only_interpolated(self._first.wanted_grid or finest, finest),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """With no Carleman start, those of the iteration stay as they were given."""
        chosen = self._carleman.settings(self._releases[0]) if self._carleman else super().settings
        return chosen | {"cells": list(self.grid.cells)}

    @property
    def samples(self) -> int:
        return sum(experiment.record.size for experiment in self.experiments.each)

    @property
    def working_bytes(self) -> int:
        peaks = [
            max(level.memory_bytes(experiment) for level in self.levels)
            for experiment in self.experiments.each
        ]
        start = self._carleman.memory_bytes if self._carleman else 0
        return max(start, sum(sorted(peaks)[-SIDE_BY_SIDE:]))

    @property
    def is_slow(self) -> bool:
        return super().is_slow or takes_long(self.experiments.each)

    @property
    def _is_one_release(self) -> bool:
        return len(self._releases) == len(self.runs) == 1


def _is_served(run: Run) -> bool:
    """Raises InputError if no physics could serve."""
    if isinstance(run.measurement, Survey):
        return False
    problem, extensions = run.problem, beyond_the_paper(run.problem, run.measurement)
    require_built(problem, extensions)
    keys = {pointer.rpartition("/")[2] for pointer, _ in extensions}
    loses_level = problem.sensor_response and problem.sensor_response.highpass
    # With no displacement, the Carleman iteration has nothing to divide by.
    has_carleman = keys <= WITH_A_CARLEMAN_START and not (problem.starts_undisplaced or loses_level)
    return not problem.has_unknown_drive and (problem.dimension > 1 or has_carleman)
