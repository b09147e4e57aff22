"""From a scheme's time levels to the record, and from a signal to the scheme's levels.

The leapfrog scheme turns cos ωt into cos nθ, where ωτ = 2 sin(θ/2), whatever the body. So its error
in time can be undone. By the Jacobi-Anger expansion, a wave that starts with no velocity is

    W(t) = J_0(2t/τ) U_0 + 2 Σ_n J_2n(2t/τ) U_n

where U are its levels. The schemes of higher order use this. The second-order one keeps its error
in time, which cancels part of that in space.
"""

import math
import weakref
from collections import deque
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import fast_length

Matrix: TypeAlias = Array | sparse.csr_array

MOST_WARPED_STEPS = 3000
"""The sum above is a full matrix, which has 70 MB at this size."""

_shared: weakref.WeakValueDictionary[tuple[int, int], Array] = weakref.WeakValueDictionary()
# Small ones outlast their solvers, as the next job often needs the same.
_KEPT_ENTRIES, _recent = 2**18, deque[Array](maxlen=16)


def spare_steps(steps: int, order: int, derivative: int) -> int:
    """How far the scheme must run past the last level of the record."""
    if order > 2:  # Beyond this the Bessel functions are below 1e-8.
        return math.ceil(4 * math.cbrt(steps)) + 4
    return min(derivative, 1)


def record_matrix(steps: int, order: int, derivative: int) -> Matrix | None:
    """From the scheme's levels to τ^k ∂t^k W at levels 0 to `steps`. None changes nothing."""
    total = steps + spare_steps(steps, order, derivative)
    if order > 2:
        matrix = _shared.get((steps, derivative))
        if matrix is None:
            matrix = _shared[steps, derivative] = _unwarping(steps, total, derivative)
        if matrix.size <= _KEPT_ENTRIES:
            _recent.append(matrix)
        return matrix
    if derivative == 0:
        return None
    central = ((-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))[derivative - 1]
    first = np.zeros((1, total + 1))
    first[0, :4] = ((-1.5, 2.0, -0.5, 0.0), (2.0, -5.0, 4.0, -1.0))[derivative - 1]
    later = sparse.diags_array(central, offsets=(0, 1, 2), shape=(steps, total + 1))
    return sparse.csr_array(sparse.vstack([sparse.csr_array(first), later]))


def _unwarping(steps: int, total: int, derivative: int) -> Array:
    count = fast_length(total + 1)
    frequency = 2 * np.sin(np.linspace(0, np.pi / 2, count + 1))
    phase = np.outer(np.arange(steps + 1), frequency) + derivative * np.pi / 2
    matrix: Array = _cosine_sums(frequency**derivative * np.cos(phase))[:, : total + 1] / count
    # This halves the first term, and keeps a constant exact although the sum is cut off.
    matrix[:, 0] = (derivative == 0) - matrix[:, 1:].sum(axis=1)
    return matrix


def warp(signals: Array, total: int) -> Array:
    """Levels × signals in. Out come `total` + 1 levels that the sum above turns into them."""
    spare = total + 1 - len(signals)
    # A smooth continuation, as the end of a signal would otherwise ring back into the record.
    padded = np.pad(signals, ((0, 3 * spare), (0, 0)), mode="reflect", reflect_type="odd")
    padded[-2 * spare :] *= np.cos(np.linspace(0, np.pi / 2, 2 * spare))[:, None] ** 2
    padded[0] /= 2
    count = fast_length(len(padded) + spare)
    return _cosine_sums((_warped_cosines(count, len(padded)) @ padded).T).T[: total + 1]


# The experiments of a survey ask for the same one in turn.
@lru_cache(maxsize=2)
def _warped_cosines(count: int, levels: int) -> Array:
    half_angle = np.linspace(0, np.pi / 2, count + 1)[:, None]
    cosines = np.cos(2 * np.sin(half_angle) * np.arange(levels))
    return np.asarray(cosines * (np.cos(half_angle) / count))


def _cosine_sums(rows: Array) -> Array:
    """The cosine transform of type I. SciPy's takes longer to import than all of these to run."""
    return np.fft.rfft(np.hstack([rows, rows[:, -2:0:-1]])).real
