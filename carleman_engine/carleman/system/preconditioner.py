"""A preconditioner for the Carleman system whose quality does not fall as the grid is refined.

    P = MᵀM,   M = (∂t + σ)² − c²Δ + q

The weight adds terms of first order to the wave operator, and a damping σ of their size stands in
for them. M is triangular in time, so P⁻¹ is one leapfrog run backwards and one forwards, in a body
of any shape. Its first row is √(2σ) ∂t y(0), the energy that the damping then takes out.
"""

import math

import numpy as np
from scipy import sparse

from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.kernels import Offsets, march
from carleman_engine.carleman.system.matrix_free import diagonals, space_offsets
from carleman_engine.numerics.arrays import Array
from carleman_engine.waves.kernels import Reals

# σ over s is the hypotenuse of these times sup |x − x0| and t, which bound the weight's slope in
# space and in time. A third more or less of either costs about a tenth more iterations.
_SPACE_SHARE, _TIME_SHARE = 0.75, 1.2


class MarchingPreconditioner:
    def __init__(self, functional: Functional, potential: Array | None) -> None:
        lattice, weight = functional.lattice, functional.weight
        step = lattice.time_step
        # A negative potential would make the runs grow.
        raised = np.zeros(lattice.nodes) if potential is None else np.maximum(potential.ravel(), 0)
        space = step**2 * lattice.space_wave(raised)
        # By Gershgorin's theorem, a limit of 4 keeps the runs stable under any potential. The
        # margin stiffens the shortest waves about as much as the functional's penalty does.
        limit = 4 / (1 + math.sqrt(weight.s) * step)
        space = sparse.diags_array(limit / np.maximum(abs(space).sum(axis=1), limit)) @ space
        one_step = 2 * sparse.eye_array(lattice.nodes) - space
        offsets, self._offsets = space_offsets(lattice)
        self._forward, self._backward = (
            diagonals(matrix, offsets, lattice.nodes) for matrix in (one_step, one_step.T)
        )
        times = step * np.arange(lattice.steps + 1)
        damping = weight.s * np.hypot(_SPACE_SHARE * weight.farthest, _TIME_SHARE * times)
        self._decays = np.exp(-step * damping)
        self._first_gain = 1 / math.sqrt(2 * damping[0] * step)

    def reduce(self, residual: Reals, step: float, image: Reals) -> float:
        """residual −= step · image, then image = M⁻ᵀ residual. Returns residual · P⁻¹ residual."""
        return march(residual, -step, image, True, self._backward, *self._arguments())

    def turn(self, direction: Reals, keep: float, image: Reals) -> None:
        """direction = keep · direction + P⁻¹ residual, for the image that `reduce` left."""
        march(image, keep, direction, False, self._forward, *self._arguments())

    def _arguments(self) -> tuple[Offsets, Array, float, Array]:
        work = np.zeros((2, self._forward.shape[1] + int(self._offsets[-1])))
        return self._offsets, self._decays, self._first_gain, work
