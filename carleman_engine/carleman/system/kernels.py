"""The compiled loops of conjugate gradients, on arrays of time levels × interior nodes.

An operator in space is given by its diagonals, so the same loops serve any number of axes.
Work is cut into pieces of fixed size, and sums are returned piece by piece: no result depends on
the number of threads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carleman_engine.arrays import Array, Indices
from carleman_engine.runtime.compiled import compiled, parallel_range, threaded

Singles = NDArray[np.float32]

LEVELS_PER_PIECE = 24
MODES_PER_PIECE = 128


class Stencil(NamedTuple):
    in_time: Array
    """For L, Lᵀ and the penalty: the factors of each level's three neighbours."""
    in_space: Array
    """For the same three: the diagonals at `offsets`."""
    offsets: Indices
    boundary: Array
    first_late: Array
    """Each node's first level inside the region O."""
    late_factor: float
    feedback: Array
    """L gains −feedback · (y at the first level). Without rows, there is no such term."""


@compiled
def _add_product(out: Array, diagonals: Array, offsets: Indices, vector: Array) -> None:
    """out[j] += Σ_k diagonals[k, j] · vector[j + offsets[k]]."""
    for k in range(offsets.size):
        first, end = max(0, -offsets[k]), min(out.size, out.size - offsets[k])
        target, entries = out[first:end], diagonals[k, first:end]
        source = vector[first + offsets[k] : end + offsets[k]]
        for j in range(end - first):
            target[j] += entries[j] * source[j]


@compiled
def _mix_levels(out: Array, factors: Array, before: Array, here: Array, after: Array) -> None:
    first, second, third = factors[0], factors[1], factors[2]
    for j in range(out.size):
        out[j] = first * before[j] + second * here[j] + third * after[j]


@threaded
def apply_normal(out: Array, y: Array, stencil: Stencil) -> tuple[Array, Array]:
    """Set out = A y, but for the feedback's share of the first level.

    Returns y · out for each level, and that share for each piece, with its sign reversed.
    """
    pieces = (len(y) + LEVELS_PER_PIECE - 1) // LEVELS_PER_PIECE
    products, fed_back = np.empty(len(y)), np.empty((pieces, y.shape[1]))
    for piece in parallel_range(pieces):
        _apply_to_levels(out, y, stencil, piece * LEVELS_PER_PIECE, products, fed_back[piece])
    return products, fed_back


@compiled
def _apply_to_levels(
    out: Array, y: Array, stencil: Stencil, first: int, products: Array, fed_back: Array
) -> None:
    in_time, in_space, offsets, boundary, first_late, late_factor, feedback = stencil
    last, end = len(y) - 1, min(first + LEVELS_PER_PIECE, len(y))
    waves = np.zeros((3, y.shape[1]))  # Ly at the three latest levels
    mixed = np.empty(y.shape[1])
    fed_back[:] = 0.0
    for ahead in range(max(first - 1, 0), end + 1):
        wave = waves[ahead % 3]
        if ahead < last:
            _mix_levels(wave, in_time[0, ahead], y[max(ahead - 1, 0)], y[ahead], y[ahead + 1])
            _add_product(wave, in_space[0], offsets, y[ahead])
        else:
            wave[:] = 0.0
        if ahead < len(feedback):
            gain, initial, is_own = feedback[ahead], y[0], first <= ahead < end
            for j in range(wave.size):
                wave[j] -= gain[j] * initial[j]
                fed_back[j] += is_own * gain[j] * wave[j]
        n = ahead - 1
        if n < first:
            continue
        target, here = out[n], y[n]
        _mix_levels(target, in_time[1, n], waves[(n + 2) % 3], waves[n % 3], wave)
        _add_product(target, in_space[1], offsets, waves[n % 3])
        _mix_levels(mixed, in_time[2, n], y[max(n - 1, 0)], here, y[min(n + 1, last)])
        _add_product(target, in_space[2], offsets, mixed)
        product = 0.0
        for j in range(target.size):
            target[j] += (boundary[j] + late_factor * (first_late[j] <= n)) * here[j]
            product += target[j] * here[j]
        products[n] = product


@threaded
def solve_modes(values: Singles, bands: Array, mode_terms: Array) -> Array:
    """Solve one pentadiagonal system in time for each mode (column), in place.

    The matrix of mode j is bands[0] + Σ_k mode_terms[k, j] · bands[k + 1]. bands[k, n] holds the
    entries (n, n), (n, n − 1) and (n, n − 2), and only bands[0] has the last of these.
    Returns right side · solution for each piece.
    """
    pieces = (values.shape[1] + MODES_PER_PIECE - 1) // MODES_PER_PIECE
    products = np.empty(pieces)
    for piece in parallel_range(pieces):
        products[piece] = _solve_some_modes(values, bands, mode_terms, piece * MODES_PER_PIECE)
    return products


@compiled
def _solve_some_modes(values: Singles, bands: Array, mode_terms: Array, first: int) -> float:
    # The LDLᵀ factors are made again each time, which is cheaper than fetching them from memory.
    levels = values.shape[0]
    end = min(first + MODES_PER_PIECE, values.shape[1])
    a, b, c = mode_terms[0, first:end], mode_terms[1, first:end], mode_terms[2, first:end]
    width = end - first
    # Row n + 2 belongs to level n. Two rows of zeros on each side spare the loops any branch.
    lower = np.zeros((levels + 4, width))
    inverse = np.zeros((levels + 4, width))
    solution = np.zeros((levels + 4, width))
    product = 0.0
    for n in range(levels):
        d0, da, db, dc = bands[0, n, 0], bands[1, n, 0], bands[2, n, 0], bands[3, n, 0]
        e0, ea, eb, ec = bands[0, n, 1], bands[1, n, 1], bands[2, n, 1], bands[3, n, 1]
        outer, given = bands[0, n, 2], values[n, first:end]
        for j in range(width):
            near = e0 + a[j] * ea + b[j] * eb + c[j] * ec - outer * lower[n + 1, j]
            one, two = near * inverse[n + 1, j], outer * inverse[n, j]
            pivot = 1.0 / (d0 + a[j] * da + b[j] * db + c[j] * dc - near * one - outer * two)
            value = given[j] - one * solution[n + 1, j] - two * solution[n, j]
            lower[n + 2, j], inverse[n + 2, j], solution[n + 2, j] = one, pivot, value
            product += value * value * pivot
    for n in range(levels - 1, -1, -1):
        outer, result = bands[0, min(n + 2, levels - 1), 2], values[n, first:end]
        for j in range(width):
            value = (solution[n + 2, j] - outer * solution[n + 4, j]) * inverse[n + 2, j]
            value -= lower[n + 3, j] * solution[n + 3, j]
            solution[n + 2, j] = value
            result[j] = value
    return product


@threaded
def reduce_residual(
    residual: Array, image: Array, step: float, copy: Singles, scale: float
) -> None:
    """residual −= step · image, then copy = scale · residual."""
    for n in parallel_range(residual.shape[0]):
        for j in range(residual.shape[1]):
            value = residual[n, j] - step * image[n, j]
            residual[n, j] = value
            copy[n, j] = scale * value


@threaded
def turn_direction(direction: Array, keep: float, descent: Singles, scale: float) -> None:
    """direction = keep · direction + scale · descent."""
    for n in parallel_range(direction.shape[0]):
        for j in range(direction.shape[1]):
            direction[n, j] = keep * direction[n, j] + scale * descent[n, j]
