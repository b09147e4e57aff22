"""A filter that keeps the smooth part of a potential, and continues it to the boundary.

The Carleman system cannot tell where the grid's shortest waves came from, as they travel at the
wrong speed. Nor does it see the potential next to a face without sensors, as z vanishes there.
Left alone, both errors grow with each iteration.
"""

import math

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.plan_checks import is_dispersion_free
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.scattered import Continuation

_THIRD_DIFFERENCE = np.array([-1.0, 3.0, -3.0, 1.0])
# The wavenumber that is halved: times h, and times the width of the record's smoothing.
_CUTOFF_IN_CELLS, _DISPERSION_FREE_CUTOFF = 1.0, 1.5
_CUTOFF_IN_WIDTHS = 0.7
# Below this the filter is a fitted parabola already, and its matrix only gets harder to invert.
_LOWEST_CUTOFF = 0.02
# The three nodes that fix a parabola must be left.
_FEWEST_CELLS_TO_SPARE_A_NODE = 6
# The mean depth of the layer that is spared in a box.
_BLIND_CELLS = 1.5


class WhittakerSmoother:
    """Whittaker's smoother on each axis: least squares with a penalty on third differences."""

    def __init__(self, plan: CarlemanPlan, smoothing: float = 0.0) -> None:
        grid = plan.grid
        is_exact = is_dispersion_free(grid, plan.cfl, plan.lattice.geometry)
        highest = _DISPERSION_FREE_CUTOFF if is_exact else _CUTOFF_IN_CELLS
        wavenumber = _CUTOFF_IN_WIDTHS / smoothing if smoothing else math.inf
        self._axes, self._continuation = [], None
        is_box = plan.lattice.geometry.body.is_box
        if not is_box:
            self._continuation = Continuation(_trusted_nodes(plan))
        for axis, (cells, h) in enumerate(zip(grid.cells, grid.spacing, strict=True)):
            low, high = (
                2 * axis + end not in plan.coverage.faces and cells >= _FEWEST_CELLS_TO_SPARE_A_NODE
                for end in (0, 1)
            )
            trusted = np.zeros(cells + 1)
            trusted[slice(1 + low, cells - high) if is_box else slice(None)] = 1
            cutoff = max(min(highest, wavenumber * h), _LOWEST_CUTOFF)
            self._axes.append((trusted, _factorise(trusted, cutoff)))

    def apply(self, potential: Array) -> Array:
        if self._continuation:
            potential = self._continuation.apply(potential)
        for axis, (trusted, factor) in enumerate(self._axes):
            moved = np.moveaxis(potential, axis, 0)
            right = trusted[:, None] * moved.reshape(len(trusted), -1)
            smooth = cho_solve_banded((factor, True), right, check_finite=False)
            potential = np.moveaxis(smooth.reshape(moved.shape), 0, axis)
        return np.ascontiguousarray(potential)


def _trusted_nodes(plan: CarlemanPlan) -> Mask:
    """In a curved body: the whole nodes, less the layer beside a boundary without sensors."""
    from scipy.spatial import KDTree  # slow to import

    grid, is_whole = plan.grid, plan.lattice.is_whole
    unwatched = plan.lattice.geometry.boundary.points[~plan.coverage.is_watched]
    cells_away = KDTree(unwatched / grid.spacing).query(np.argwhere(is_whole))[0]
    trusted = is_whole.copy()
    trusted[is_whole] = cells_away > _BLIND_CELLS
    return trusted if 2 * trusted.sum() >= is_whole.sum() else is_whole


def _factorise(trusted: Array, cutoff: float) -> Array:
    row = _THIRD_DIFFERENCE / cutoff**3
    every_row = np.ones(len(trusted) - 3)
    bands = np.zeros((4, len(trusted)))
    for k, band in enumerate(bands):
        band[: len(trusted) - k] = np.convolve(every_row, row[k:] * row[: 4 - k])
    bands[0] += trusted
    return np.asarray(cholesky_banded(bands, lower=True))
