"""A filter that keeps the smooth part of a potential, and continues it to the boundary.

The Carleman system cannot tell where the grid's shortest waves came from, as they travel at the
wrong speed. Nor does it see the potential next to a face without sensors, as z vanishes there.
Left alone, both errors grow with each iteration.
"""

import math
from functools import lru_cache

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.methods.plan import CarlemanPlan
from carleman_engine.methods.plan_checks import is_dispersion_free
from carleman_engine.waves.grid import along_axes

_ORDER = 3
# The wavenumber that is halved: times h, and times the width of the record's smoothing.
_CUTOFF_IN_CELLS, _DISPERSION_FREE_CUTOFF = 1.0, 1.5
_CUTOFF_IN_WIDTHS = 0.7
# Below this the filter is a fitted parabola already, and its matrix only gets harder to invert.
_LOWEST_CUTOFF = 0.02


class LowPass:
    def __init__(self, plan: CarlemanPlan, smoothing: float) -> None:
        grid, faces = plan.grid, plan.coverage.faces
        highest = (
            _DISPERSION_FREE_CUTOFF if is_dispersion_free(grid, plan.cfl) else _CUTOFF_IN_CELLS
        )
        wavenumber = _CUTOFF_IN_WIDTHS / smoothing if smoothing else math.inf
        self._matrices = [
            _penalised_fit(
                cells,
                max(min(highest, wavenumber * h), _LOWEST_CUTOFF),
                2 * axis in faces,
                2 * axis + 1 in faces,
            )
            for axis, (cells, h) in enumerate(zip(grid.cells, grid.spacing, strict=True))
        ]

    def apply(self, potential: Array) -> Array:
        return along_axes(self._matrices, potential)


@lru_cache(maxsize=16)
def _penalised_fit(cells: int, cutoff: float, low_is_watched: bool, high_is_watched: bool) -> Array:
    """Whittaker's smoother: least squares on the trusted nodes, with a penalty on differences."""
    has_room = cells >= _ORDER + 3
    first = 2 if has_room and not low_is_watched else 1
    last = -2 if has_room and not high_is_watched else -1
    trusted = np.zeros(cells + 1)
    trusted[first:last] = 1
    difference = np.diff(np.eye(cells + 1), _ORDER, axis=0) / cutoff**_ORDER
    return np.linalg.solve(np.diag(trusted) + difference.T @ difference, np.diag(trusted))
