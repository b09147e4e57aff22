"""How fine the grid is for a frequency and a contrast, and which modes the waves can see."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.inversion.cosines import Cosines
from carleman_engine.numerics.arrays import ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.pipeline.state import Level

# Twice each has only small factors, for the transforms.
CELL_COUNTS = (*range(4, 21, 2), 24, 28, 32, 36, 40, 48, 56, 64, 72, 80, 96, 112, 128, 160, 192)
# By the number of axes. The finest grid keeps a run within minutes and a few gigabytes.
MOST_CELLS = {2: 192, 3: 32}
# Of all fields together. Each step costs their cube.
MOST_MODES = 4500
# A wave is carried down to this many cells in its length.
FEWEST_PER_WAVELENGTH = 3.0
# A survey sees up to twice its wavenumber. Its near field and the domain's rim add so many modes.
FURTHER_MODES = {2: 5, 3: 3}
# The shorter waves inside an object see finer detail, but only where it is.
INDEX_POWER = 0.7
# The memory is foreseen for a permittivity of 3. A fit that asks for more than 25 has gone astray,
# or has found a metal, and a finer grid would help neither.
USUAL_INDEX, LARGEST_INDEX = 1.75, 5.0


@dataclass(frozen=True)
class Fineness:
    per_wavelength: float
    """Cells in the shortest wavelength in the object."""
    fewest: dict[int, int]
    """Cells along the longest side, by the number of axes."""


FOR_A_START = Fineness(3.2, {2: 16, 3: 10})
FOR_SMOOTH_FIELDS = Fineness(4.0, {2: 28, 3: 14})
FOR_EDGES = Fineness(5.0, {2: 64, 3: 20})


@dataclass(frozen=True)
class ScatteringLevel(Level):
    tones: tuple[int, ...]
    """Those that are fitted."""
    index: float = 1.0
    """The wavenumber in the object over that around it."""
    reach: float = 1.0
    """A factor on the number of modes along each side."""


def index_of(squared: ComplexArray, wavenumber: float) -> float:
    """For k² at each node. The few largest values are left to chance."""
    inside = math.sqrt(np.quantile(np.abs(squared), 0.99))
    return float(np.clip(inside / wavenumber, 1, LARGEST_INDEX))


def grid_for(
    sides: tuple[float, ...], wavenumber: float, fineness: Fineness, asked: int = 0
) -> Grid:
    """For the wavenumber in the object, and with at least the cells `asked` on the longest side."""
    dimension, by_waves = len(sides), fineness.per_wavelength * wavenumber / (2 * math.pi)
    wanted = min(max(by_waves, fineness.fewest[dimension], asked), MOST_CELLS[dimension])
    return Grid(sides, tuple(next(n for n in CELL_COUNTS if n >= wanted * side) for side in sides))


def highest_wavenumber(sides: tuple[float, ...]) -> float:
    """That the finest grid carries."""
    return 2 * math.pi * MOST_CELLS[len(sides)] / FEWEST_PER_WAVELENGTH


def modes_for(level: ScatteringLevel, wavenumber: float, fields: int) -> Cosines:
    """Those that waves of this wavenumber see, as far as the grid and the budget allow."""
    grid = level.grid
    reach = 2 * wavenumber * level.index**INDEX_POWER / math.pi + FURTHER_MODES[grid.dimension]
    return _modes_within(
        grid, min(round(level.reach * reach), 2 * MOST_CELLS[grid.dimension]), fields
    )


def lacks_modes(modes: Cosines, wavenumber: float) -> bool:
    """Whether the budget has left out detail that waves of this wavenumber see well."""
    return bool(modes.wavenumbers.max() < 1.8 * wavenumber)


def too_large(level: ScatteringLevel, wavenumber: float, modes: Cosines) -> Notice | None:
    is_carried = level.index * wavenumber <= highest_wavenumber(level.grid.sides)
    if is_carried and not lacks_modes(modes, wavenumber):
        return None
    return Notice(
        "grid_too_coarse",
        f"The domain spans {wavenumber / (2 * math.pi):.3g} wavelengths, and the survey sees finer "
        "detail than can be fitted in one so large. Read the result as a local average, or draw "
        "`domain` closer around the object.",
        "/problem/domain",
    )


@lru_cache(maxsize=64)
def _modes_within(grid: Grid, reach: int, fields: int) -> Cosines:
    def modes(reach: int) -> Cosines:
        pairs = zip(grid.sides, grid.cells, strict=True)
        return Cosines(grid.sides, tuple(min(n, max(2, round(reach * side))) for side, n in pairs))

    if fields * modes(reach).count > MOST_MODES:
        reach = bisect(range(reach), MOST_MODES, key=lambda each: fields * modes(each).count) - 1
    return modes(reach)
