"""The default method's choices that can be made before any work."""

from dataclasses import dataclass
from typing import Any

from carleman_engine.carleman.plan import CarlemanPlan, plan_start
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.methods.box.levels import Level, build_levels
from carleman_engine.numerics.grid import Grid


@dataclass(frozen=True)
class AutoPlan:
    experiment: Experiment
    start: CarlemanPlan
    levels: list[Level]
    grid: Grid
    """The user's grid, or else the finest that the data can lead to."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.start.warnings

    @property
    def memory_bytes(self) -> int:
        finish = max(level.memory_bytes(self.experiment) for level in self.levels)
        # The result and its band also exist as lists of Python floats.
        return max(self.start.memory_bytes, finish) + 200 * self.grid.size

    def settings(self, experiment: Experiment) -> dict[str, Any]:
        return self.start.settings(experiment) | {"cells": list(self.grid.cells)}


def plan_auto(experiment: Experiment) -> AutoPlan:
    wanted = experiment.wanted_grid
    # `cells` sets the grid of the result, and not that of the start.
    start = plan_start(experiment.with_settings(cells=None))
    levels = build_levels(experiment, wanted)
    return AutoPlan(experiment, start, levels, wanted or levels[-1].grid)
