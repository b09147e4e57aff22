"""The default method's choices that can be made before any work."""

from dataclasses import dataclass
from typing import Any

from carleman_engine.errors import Notice
from carleman_engine.experiment import Experiment
from carleman_engine.finish.ladder import Rung, build_ladder
from carleman_engine.methods.plan import CarlemanPlan, Cells, plan_start
from carleman_engine.methods.plan_checks import check_count
from carleman_engine.waves.grid import Grid


@dataclass(frozen=True)
class AutoPlan:
    experiment: Experiment
    start: CarlemanPlan
    ladder: list[Rung]
    grid: Grid
    """The user's grid, or else the finest that the data can lead to."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.start.warnings

    @property
    def memory_bytes(self) -> int:
        finish = max(rung.memory_bytes(self.experiment) for rung in self.ladder)
        # The result and its band also exist as lists of Python floats.
        return max(self.start.memory_bytes, finish) + 200 * self.grid.size

    def settings(self, experiment: Experiment) -> dict[str, Any]:
        return self.start.settings(experiment) | {"cells": list(self.grid.cells)}


def plan_auto(experiment: Experiment, cells: Cells | None = None) -> AutoPlan:
    sides, cells = experiment.model.sides, cells or experiment.settings.cells
    wanted = None
    if cells is not None:
        counts = (cells,) * len(sides) if isinstance(cells, int) else tuple(cells)
        check_count("cells", len(counts), len(sides))
        wanted = Grid(sides, counts)
    # `cells` sets the grid of the result, and not that of the start.
    start = plan_start(experiment.with_settings(cells=None))
    ladder = build_ladder(experiment, wanted)
    return AutoPlan(experiment, start, ladder, wanted or ladder[-1].grid)
