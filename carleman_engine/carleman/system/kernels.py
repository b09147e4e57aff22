"""The compiled loops of conjugate gradients, on arrays of time levels × interior nodes.

Those arrays may be in single precision, but all arithmetic is in double. An operator in space is
given by its diagonals, so the same loops serve any number of axes. It reads a level with a halo of
zeros at each end, from which its offsets count. Work is cut into pieces of fixed size, and sums are
returned piece by piece: no result depends on the number of threads. The caller brings the zeroed
work arrays, as a loop that allocates takes far longer to load.
"""

from typing import Any, NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.runtime.compiled import compiled, parallel_range, threaded
from carleman_engine.waves.kernels import Reals

LEVELS_PER_PIECE = 24
WORK_LEVELS = 5
"""For each thread: Ly at the three latest levels, and two spare."""

Offsets = tuple[Any, ...]
"""Unsigned, as the test for negative indices stops vectorisation. The middle one is the halo."""


class SpaceTimeStencil(NamedTuple):
    in_time: Array
    """For L, Lᵀ and the penalty: the factors of each level's three neighbours."""
    in_space: Array
    """For the same three: the diagonals."""
    boundary: Array
    first_late: Array
    """Each node's first level inside the region O."""
    late_factor: float
    feedback: Array
    """L gains −feedback · (y at the first level). Without rows, there is no such term."""


@compiled
def _add_product(out: Array, diagonals: Array, offsets: Offsets, vector: Array) -> None:
    """out[j] += Σ_k diagonals[k, j] · vector[j + offsets[k]]."""
    for j in range(np.uint64(out.size)):
        total = out[j]
        for k in range(len(offsets)):
            total += diagonals[k, j] * vector[np.uint64(j) + offsets[k]]
        out[j] = total


@compiled
def _mix_levels(out: Array, factors: Array, before: Reals, here: Reals, after: Reals) -> None:
    first, second, third = factors[0], factors[1], factors[2]
    for j in range(out.size):
        out[j] = first * before[j] + second * here[j] + third * after[j]


@compiled
def _apply_to_levels(
    out: Reals,
    y: Reals,
    stencil: SpaceTimeStencil,
    offsets: Offsets,
    first: int,
    fed_back: Array,
    work: Array,
) -> float:
    in_time, in_space, boundary, first_late, late_factor, feedback = stencil
    last, end = len(y) - 1, min(first + LEVELS_PER_PIECE, len(y))
    halo, nodes = np.int64(offsets[len(offsets) // 2]), y.shape[1]
    inner = slice(halo, halo + nodes)
    spare, total, product = work[3][inner], work[4][inner], 0.0
    for ahead in range(max(first - 1, 0), end + 1):
        wave = work[ahead % 3][inner]
        if ahead < last:
            here = y[ahead]
            for j in range(nodes):
                spare[j] = here[j]
            _mix_levels(wave, in_time[0, ahead], y[max(ahead - 1, 0)], here, y[ahead + 1])
            _add_product(wave, in_space[0], offsets, work[3])
        else:
            for j in range(nodes):
                wave[j] = 0.0
        if ahead < len(feedback):
            gain, initial, is_own = feedback[ahead], y[0], first <= ahead < end
            for j in range(nodes):
                wave[j] -= gain[j] * initial[j]
                fed_back[j] += is_own * gain[j] * wave[j]
        n = ahead - 1
        if n < first:
            continue
        target, here = out[n], y[n]
        _mix_levels(total, in_time[1, n], work[(n + 2) % 3][inner], work[n % 3][inner], wave)
        _add_product(total, in_space[1], offsets, work[n % 3])
        _mix_levels(spare, in_time[2, n], y[max(n - 1, 0)], here, y[min(n + 1, last)])
        _add_product(total, in_space[2], offsets, work[3])
        for j in range(nodes):
            value = total[j] + (boundary[j] + late_factor * (first_late[j] <= n)) * here[j]
            target[j] = value
            product += value * here[j]
    return product


@threaded
def apply_normal(
    out: Reals,
    y: Reals,
    stencil: SpaceTimeStencil,
    offsets: Offsets,
    products: Array,
    fed_back: Array,
    work: Array,
) -> None:
    """Set out = A y, but for the feedback's share of the first level.

    For each piece, y · out goes into `products`, and that share is taken from `fed_back`.
    """
    for thread in parallel_range(len(work)):
        for piece in range(np.int64(thread), len(products), len(work)):
            first = piece * LEVELS_PER_PIECE
            products[piece] = _apply_to_levels(
                out, y, stencil, offsets, first, fed_back[piece], work[thread]
            )


@compiled
def march(
    given: Reals,
    factor: float,
    other: Reals,
    is_backward: bool,
    diagonals: Array,
    offsets: Offsets,
    decays: Array,
    first_gain: float,
    work: Array,
) -> float:
    """Solve with the preconditioner's triangular factor M, level by level. Returns |solution|².

        (M y)[n] = y[n] / decays[n] − S y[n − 1] + decays[n − 1] y[n − 2]

    Level 0 has `first_gain` in place of its decay. The vector updates share the pass over memory:

        backward, for the diagonals of Sᵀ:   given += factor · other,   other = M⁻ᵀ given
        forward, for those of S:             other = factor · other + M⁻¹ given
    """
    levels, nodes = given.shape
    halo = np.int64(offsets[len(offsets) // 2])
    squares = 0.0
    for count in range(levels):
        n = levels - 1 - count if is_backward else count
        new, right, target = work[n % 2][halo : halo + nodes], given[n], other[n]
        memory = decays[n + 1 if is_backward else n - 1]
        gain = decays[n] if n else first_gain
        if is_backward:
            for j in range(nodes):
                right[j] += factor * target[j]
        for j in range(nodes):
            new[j] = right[j] - memory * new[j]
        _add_product(new, diagonals, offsets, work[(n + 1) % 2])
        kept = 0.0 if is_backward else factor
        for j in range(nodes):
            new[j] *= gain
            squares += new[j] * new[j]
            target[j] = kept * target[j] + new[j]
    return squares
