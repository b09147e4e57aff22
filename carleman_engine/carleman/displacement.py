"""Where the initial displacement is too small for the update, which divides by it."""

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid, points_of

SMALL_DISPLACEMENT = 0.02
"""The default α, as a share of max |w0|. The update then magnifies an error at most 50 times."""
# Finer than the iteration's default grids, and quick to evaluate.
_PROBE_CELLS = {1: 400, 2: 64, 3: 24}


def min_displacement(experiment: Experiment) -> float:
    """The paper's α."""
    given = experiment.settings.min_displacement
    if given is not None:
        return given
    return SMALL_DISPLACEMENT * float(np.abs(probe_displacement(experiment)[1]).max())


def small_displacement(displacement: Array, least: float) -> Mask:
    is_small: Mask = (np.abs(displacement) < least * (1 - 1e-9)) | (displacement == 0)
    return is_small


def probe_displacement(experiment: Experiment) -> tuple[Array, Array]:
    """Points spread over the body, and w0 at each."""
    model = experiment.model
    grid = Grid(model.sides, (_PROBE_CELLS[model.dimension],) * model.dimension)
    mask = model.body.mask(grid)
    return points_of(grid.axes)[mask], model.initial_displacement.on_grid(grid.axes)[mask]
