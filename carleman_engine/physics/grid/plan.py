"""The default method's choices on a grid that can be made before any work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from carleman_engine.carleman.plan import CarlemanPlan, plan_start
from carleman_engine.diagnostics.resolution import only_interpolated
from carleman_engine.errors import Notice
from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid.levels import Level, build_levels
from carleman_engine.physics.grid.starts import suits_carleman
from carleman_engine.physics.grid.survey import Survey

# The result of a curved body has at least these cells on a side, as they draw its outline.
OUTLINE_CELLS = {2: 96, 3: 40}
# Experiments that are solved at once, on a laptop's cores. Each has the memory of one.
SIDE_BY_SIDE = 4


@dataclass(frozen=True)
class BoxPlan:
    survey: Survey
    start: tuple[Experiment, CarlemanPlan] | None
    """Of the first release that suits the Carleman iteration."""
    levels: list[Level]

    @property
    def grid(self) -> Grid:
        """The user's grid, or else the finest that the data can lead to."""
        return self.result_grid(self.levels[-1])

    def result_grid(self, level: Level) -> Grid:
        experiment, grid = self.survey.experiments[0], level.grid
        if experiment.wanted_grid or experiment.model.body.is_box:
            return experiment.wanted_grid or grid
        return grid.refined(-(-OUTLINE_CELLS[grid.dimension] // max(grid.cells)))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        wanted, finest = self.survey.experiments[0].wanted_grid, self.levels[-1].grid
        notices = self.start[1].warnings if self.start else ()
        return notices + only_interpolated(wanted or finest, finest)

    @property
    def memory_bytes(self) -> int:
        each = [
            max(level.memory_bytes(own) for level in self.levels) for own in self.survey.experiments
        ]
        start = self.start[1].memory_bytes if self.start else 0
        # The result and its band also exist as lists of Python floats.
        return max(start, sum(sorted(each)[-SIDE_BY_SIDE:])) + 200 * self.grid.size

    @property
    def settings(self) -> dict[str, Any]:
        """With no Carleman start, those of the iteration stay as they were given."""
        given = self.survey.experiments[0].settings.model_dump()
        chosen = self.start[1].settings(self.start[0]) if self.start else given
        return chosen | {"cells": list(self.grid.cells)}


def plan_box(activities: Sequence[Activity], experiments: Sequence[Experiment]) -> BoxPlan:
    survey, release = (
        Survey.of(experiments, activities),
        next(filter(suits_carleman, experiments), None),
    )
    # `cells` sets the grid of the result, and not that of the start.
    start = (release, plan_start(release.with_settings(cells=None))) if release else None
    return BoxPlan(survey, start, build_levels(experiments, max(survey.durations)))
