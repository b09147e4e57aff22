"""The resolutions that the finish goes through, and the grids that each one needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.observation import SHAPES
from carleman_engine.inversion.modes import Modes
from carleman_engine.numerics.grid import FEWEST_CELLS, Grid
from carleman_engine.pipeline.state import Level
from carleman_engine.unknowns.modal import AVERAGED_MODES, modes_on
from carleman_engine.waves.adjoint import segment_steps
from carleman_engine.waves.clock import MOST_WARPED_STEPS
from carleman_engine.waves.forcing import KEPT_BYTES
from carleman_engine.waves.model import Ceiling
from carleman_engine.waves.orders import cells_for_lag


@dataclass(frozen=True)
class GridBudget:
    """Counts are along a side of length 1."""

    levels: tuple[int, ...]
    """Cells of the potential. Each mode gets two."""
    most_cells: int
    """The finest that a user can ask for. Beyond it the result is interpolated."""
    most_wave_cells: int
    accurate_cells: int
    """The coarser of the two grids that judge a fit, unless the modes need more."""
    duration: float
    """The record beyond this adds little but cost and phase error, and is not fitted."""
    detail: float
    """Refine while the finest modes hold more than this share of the potential."""
    bins: tuple[float, float]
    """Their length in time and along a face, in half periods of the finest mode."""


# Each level has two to three times the cells of the one before, and the finest takes seconds in 1D
# and about a minute in 3D, on two cores.
BUDGETS = {
    1: GridBudget((100, 300, 900), 1600, 4800, 600, 8.0, 3e-4, (0.5, 0.75)),
    2: GridBudget((24, 48, 112), 384, 640, 256, 4.0, 2e-3, (0.5, 0.75)),
    3: GridBudget((20, 36), 96, 144, 64, 4.0, 2e-2, (0.75, 1.0)),
}
# Grid updates for one explicit Jacobian, and entries in it: some seconds, and 800 MB.
JACOBIAN_UPDATES = 2e10
JACOBIAN_ENTRIES = 1e8
# Radians by which the finest mode may lag at the end of the record. Beyond π a step that
# corrects the accurate residual would point the wrong way.
PHASE_ERROR = 2.0
# The fewest cells of a wave grid for half a period of the finest mode, by the scheme's order.
CELLS_PER_MODE = {2: 3.0, 4: 2.5, 8: 2.0}
# L-BFGS corrects the cheap solver only a few times, so in 2D, where it is affordable, it gets more.
CELLS_FOR_GRADIENTS = 3.2
# A level with more than this share of the last one's cells would cost as much, and save it nothing.
WORTH_A_LEVEL = 0.75


@dataclass(frozen=True)
class GridLevel(Level):
    modes: Modes
    wave_grid: Grid
    """Where derivatives are taken."""
    accurate_grid: Grid
    duration: float
    order: int = 2
    """Of the scheme on `wave_grid`."""
    must_extrapolate: bool = False
    """On `accurate_grid`, also where the fourth-order scheme would serve."""
    ceiling: Ceiling = Ceiling()  # noqa: RUF009
    """Of the medium from which a search starts. It sets the time step."""
    delays: tuple[float, ...] = ()
    """How late each record seems to be, if that is more than a fit would find."""
    shapes: int = SHAPES
    """Of each fault of the sensors."""

    def after(self, coarser: Self) -> Self:
        return replace(self, delays=coarser.delays, shapes=coarser.shapes)

    @property
    def half_wavelength(self) -> float:
        return min(s / n for s, n in zip(self.modes.sides, self.modes.highest, strict=True))

    @property
    def bin_duration(self) -> float:
        return self.half_wavelength * BUDGETS[self.grid.dimension].bins[0]

    @property
    def bin_distance(self) -> float:
        return self.half_wavelength * BUDGETS[self.grid.dimension].bins[1]

    @property
    def wave_steps(self) -> int:
        return math.ceil(self.duration / self.wave_grid.stable_step())

    @property
    def jacobian_updates(self) -> float:
        return float(self.modes.count) * self.wave_grid.size * self.wave_steps

    def with_finer_waves(self) -> Self | None:
        """None if that would be too dear."""
        cells = self.wave_grid.cells
        # Either step takes the scheme's error down to a quarter.
        finer = Grid(self.grid.sides, tuple(round(4 ** (1 / self.order) * n) for n in cells))
        accurate = finer if finer.size > self.accurate_grid.size else self.accurate_grid
        level = replace(self, wave_grid=finer, accurate_grid=accurate)
        fits = max(finer.cells) <= BUDGETS[finer.dimension].most_wave_cells
        return level if fits and level.jacobian_updates <= JACOBIAN_UPDATES else None

    def for_gradients(self) -> Self:
        if self.grid.dimension != 2:
            return self
        wanted = min(CELLS_FOR_GRADIENTS / self.half_wavelength, BUDGETS[2].most_wave_cells)
        finer = Grid.even(self.grid.sides, wanted)
        is_finer = self.wave_grid.size < finer.size <= self.accurate_grid.size
        return replace(self, wave_grid=finer) if is_finer and self.order == 4 else self

    def jacobian_entries(self, experiment: Experiment) -> float:
        record, axes = experiment.record, self.grid.dimension
        samples = min(
            float(np.searchsorted(record.t, self.duration)), self.duration / self.bin_duration
        )
        groups = len(set(record.faces.tolist())) * (1 + 1 / self.bin_distance) ** (axes - 1)
        return float(samples * min(groups, len(record.faces)) * self.modes.count)

    def has_jacobian(self, experiment: Experiment) -> bool:
        """Whether to form the Jacobian, rather than work with adjoint gradients alone."""
        return self.grid.dimension == 1 or (
            self.jacobian_updates <= JACOBIAN_UPDATES
            and self.jacobian_entries(experiment) <= JACOBIAN_ENTRIES
        )

    def memory_bytes(self, experiment: Experiment) -> int:
        """Each factor counts the arrays of that size which are alive at once."""
        nodes, steps = self.wave_grid.size, self.wave_steps
        fine = self.accurate_grid.refined(2)
        fine_steps = self.duration / fine.stable_step()
        if self.has_jacobian(experiment):
            numbers = self.jacobian_entries(experiment) + nodes * steps + 10 * self.modes.count**2
            if self.modes.count <= AVERAGED_MODES[self.grid.dimension]:
                numbers = max(numbers, 45 * self.modes.count**2)
        else:
            segment = segment_steps(nodes, steps)
            numbers = nodes * (segment + 2 * steps / segment + 12)
        numbers += 9 * fine.size + 6 * fine_steps * len(experiment.record.faces)
        if experiment.model.source.depends_on_time:
            numbers += min(1.3 * fine.size * fine_steps, 3 * KEPT_BYTES / 8)
        return int(8 * numbers)


def build_levels(experiments: Sequence[Experiment], duration: float) -> list[GridLevel]:
    """Coarsest first. With a grid given, the last level is that grid, or the finest possible."""
    sides, wanted = experiments[0].model.sides, experiments[0].wanted_grid
    budget = BUDGETS[len(sides)]
    grids = [Grid.even(sides, cells) for cells in budget.levels]
    if wanted is not None:
        last = Grid(sides, tuple(min(cells, budget.most_cells) for cells in wanted.cells))
        steps = [Grid(sides, tuple(map(min, grid.cells, last.cells))) for grid in grids]
        grids = [grid for grid in steps if max(grid.cells) <= WORTH_A_LEVEL * max(last.cells)] + [
            last
        ]
    return [_level(experiments, number, grid, duration) for number, grid in enumerate(grids)]


def checking_grid(grid: Grid) -> Grid:
    """The coarser of two that check a field on `grid` against a whole record, however long."""
    budget = BUDGETS[grid.dimension]
    enough = Grid.even(grid.sides, budget.accurate_cells / 2).cells
    affordable = (min(cells, budget.most_wave_cells) for cells in grid.cells)
    return Grid(grid.sides, tuple(map(max, enough, affordable)))


def _level(
    experiments: Sequence[Experiment], number: int, grid: Grid, duration: float
) -> GridLevel:
    budget = BUDGETS[grid.dimension]
    modes = modes_on(grid)
    per_unit = max(n / side for n, side in zip(modes.highest, grid.sides, strict=True))
    k, order = np.pi * per_unit, min(each.model.highest_order for each in experiments)
    # At the stability limit, a wave along an axis lags by k t (kh)² (1 - 1/d) / 24.
    in_phase = k * math.sqrt(k * duration * (1 - 1 / grid.dimension) / (24 * PHASE_ERROR))
    waves = min(max(CELLS_PER_MODE[2] * per_unit, in_phase), budget.most_wave_cells)
    # A source that changes in time is evaluated at every node and step, which is slow.
    is_moving = any(each.model.source.depends_on_time for each in experiments)
    affordable = budget.accurate_cells * (0.5 if is_moving else 1)
    accurate = min(affordable, 4 * waves if grid.dimension == 1 else 2 * waves)
    if order > 2:
        in_phase = cells_for_lag(order, k, duration, PHASE_ERROR)
        finer = min(max(CELLS_PER_MODE[order] * per_unit, in_phase), budget.most_wave_cells)
        waves, order = (finer, order) if _can_warp(finer, duration) else (waves, 2)

    def no_coarser(cells_per_unit: float) -> Grid:
        pairs = zip(Grid.even(grid.sides, cells_per_unit).cells, grid.cells, strict=True)
        return Grid(grid.sides, tuple(max(a, int(CELLS_PER_MODE[order] * b / 2)) for a, b in pairs))

    wave_grid = no_coarser(waves)
    accurate_grid = no_coarser(max(waves, accurate))
    level = GridLevel(number, grid, modes, wave_grid, accurate_grid, duration, order)
    return level if min(wave_grid.cells) >= max(FEWEST_CELLS, order) else replace(level, order=2)


def _can_warp(cells_per_unit: float, duration: float) -> bool:
    """Whether a scheme of higher order has few enough steps. A step is about half a cell."""
    return 2 * cells_per_unit * duration < MOST_WARPED_STEPS
