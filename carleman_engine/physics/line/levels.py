"""How finely a line is resolved. Frequencies are in radians for each crossing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.pipeline.state import Level

START_TOLERANCE = 3e-3
"""A start needs no more of the record than this share."""

TOLERANCE = 3e-4
"""The share of the record that a right answer may miss, as the grid's staircase has an error."""

HIGHEST_FREQUENCY = 400.0
"""64 wavelengths in the body. Its echoes are of detail that the finest default grid just holds."""

LOWEST_BANDWIDTH = 60.0
"""It costs next to nothing, and keeps the filter's ringing short beside a crossing."""

CELLS_PER_RADIAN = 2.5
"""Four cells to the finest detail that the band shows, so a jump is placed within a cell or two."""

FITTED_CELLS_PER_RADIAN = 1.5
"""On a coarser grid, its own error would pass for the model's."""

FEWEST_CELLS, MOST_DEFAULT_CELLS, MOST_CELLS = 200, 500, 1200
"""Each step costs the cube of the cells. Beyond the last number, the result is interpolated."""


@dataclass(frozen=True)
class LineLevel(Level):
    borders: Array
    """Between the parts of the body that take the values of neighbouring nodes."""
    delays: tuple[float, ...] = ()
    """How late each record seems to be, if that is more than a fit would find."""

    @classmethod
    def even(cls, cells: int) -> Self:
        grid = Grid((1.0,), (cells,))
        return cls(0, grid, (grid.axes[0][:-1] + grid.axes[0][1:]) / 2)


def result_grid(bandwidth: float, wanted: tuple[int, ...] | None) -> Grid:
    cells = round(CELLS_PER_RADIAN * bandwidth / 10) * 10
    return Grid((1.0,), wanted or (min(max(cells, FEWEST_CELLS), MOST_DEFAULT_CELLS),))


def start_and_fitted(bandwidth: float, result: Grid) -> tuple[LineLevel, LineLevel]:
    """The start has three cells to the period of the finest detail. The other refines `result`."""
    (cells,) = result.cells
    least = min(max(FEWEST_CELLS, FITTED_CELLS_PER_RADIAN * bandwidth), MOST_DEFAULT_CELLS)
    fitted = min(cells * int(np.ceil(least / cells)), MOST_CELLS)
    start = min(fitted, max(FEWEST_CELLS // 2, round(bandwidth)))
    return LineLevel.even(start), LineLevel.even(fitted)
