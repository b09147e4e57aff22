"""The central second differences, and what each does to a wave."""

import math

from carleman_engine.numerics.arrays import Array

SECOND_DIFFERENCE = {
    2: (-2.0, 1.0),
    4: (-5 / 2, 4 / 3, -1 / 12),
    8: (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560),
}
"""By order: the weights of a node, of its two neighbours, of the next two, and so on."""
LAG = {2: 1 / 24, 4: 1 / 180, 8: 1 / 6300}
"""A wave along an axis lags by this times k t (kh)^order radians, with no error in time."""


def stiffening(order: int) -> float:
    """The stencil's largest eigenvalue over that of the second-order one."""
    own, *others = SECOND_DIFFERENCE[order]
    return (2 * math.fsum(map(abs, others)) - own) / 4


def cells_for_lag(order: int, wavenumber: float, duration: float, lag: float) -> float:
    """For each unit of length."""
    return float(wavenumber * (LAG[order] * wavenumber * duration / lag) ** (1 / order))


def lag_of(order: int, wavenumbers: Array, duration: float, cells: Array) -> Array:
    return LAG[order] * wavenumbers * duration * (wavenumbers / cells) ** order
