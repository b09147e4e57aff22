"""Step 2 of the algorithm: minimise the Carleman functional, and read ∂t z at t = 0."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from carleman_engine.carleman.system.conjugate_gradients import FINE, Accuracy, ConjugateGradients
from carleman_engine.carleman.system.direct import BandedCholesky, SparseLU
from carleman_engine.carleman.system.factor_cache import FROZEN_FACTORS
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.right_side import flux_target, high_frequency_target
from carleman_engine.carleman.system.stages import LARGEST_EXPONENT, Stage, split_into_stages
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.numerics.arrays import Array

SolverName = Literal["lu", "cholesky", "cg"]

# An error left by one stage of conjugate gradients grows by the range of the weight in the next.
_STAGE_ACCURACY = Accuracy(1e-8)
# Of s · sup |x − x0|². Up to it, single precision moves the update by a tenth of the tolerance.
_WIDEST_IN_SINGLE = 14


def allows_single(weight: Weight, progressive: bool) -> bool:
    """Whether conjugate gradients may keep their vectors in single precision."""
    return not progressive and weight.s * weight.farthest**2 <= _WIDEST_IN_SINGLE


class Minimiser:
    """Raises `LinAlgError` where the system is singular in floating point."""

    def __init__(
        self,
        functional: Functional,
        potential: Array | None,
        solver: SolverName,
        *,
        progressive: bool,
        source: Array | None = None,
        accuracy: Accuracy = FINE,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        """`potential` is q at the interior nodes, and None is zero.

        `source` is as for `NormalOperator`. It has no place in a band, so only `cg` takes it.
        """
        self._functional, self._accuracy = functional, accuracy
        lattice, weight = functional.lattice, functional.weight
        self._stages = split_into_stages(weight, progressive)
        is_rough = solver == "cg" and accuracy.tolerance >= FINE.tolerance
        is_single = is_rough and allows_single(weight, progressive)
        self._precision = np.float32 if is_single else np.float64
        self._first_phi = weight.phi(lattice.times[1:2], lattice.interior_points())[0]
        self.cg_iterations: list[int] = []
        """One count for each minimisation so far."""
        self._solver: ConjugateGradients | SparseLU | BandedCholesky
        if solver == "cg":
            self._solver = ConjugateGradients(functional, potential, source, tick)
        elif solver == "lu":
            self._solver = SparseLU(functional, potential)
        elif potential is None:
            self._solver = FROZEN_FACTORS.factor(functional)
        else:
            self._solver = BandedCholesky(functional, potential)

    def initial_velocities(
        self, flux_rate: Array, velocity: Array | None = None
    ) -> Iterator[Array]:
        """∂t z(0) at the interior nodes, as it stands after each stage.

        `flux_rate` is μ. `velocity` is ∂t w, given only for Algorithm 3.
        """

        def right_side(stage: Stage) -> Array:
            right = flux_target(self._functional, stage, flux_rate, self._precision)
            if velocity is not None and self._functional.penalty:
                right += high_frequency_target(self._functional, stage, velocity)
            return right

        if not isinstance(self._solver, ConjugateGradients):
            results = self._stage_by_stage(self._solver, right_side)
        elif len(self._stages) == 1:
            results = self._at_once(self._solver, right_side)
        else:
            results = self._refining(self._solver, right_side)
        return (result.reshape(self._functional.lattice.interior_shape) for result in results)

    def _stage_by_stage(
        self, solver: SparseLU | BandedCholesky, right_side: Callable[[Stage], Array]
    ) -> Iterator[Array]:
        total = np.zeros_like(self._first_phi)
        for stage in self._stages:
            total = total + solver.solve(right_side(stage))[0] * self._unweight(stage)
            yield total

    def _at_once(
        self, solver: ConjugateGradients, right_side: Callable[[Stage], Array]
    ) -> Iterator[Array]:
        (stage,) = self._stages
        first_level, unweight = np.zeros((1, self._first_phi.size)), self._unweight(stage)
        self.cg_iterations.append(
            solver.improve(first_level, right_side(stage), self._accuracy, unweight)
        )
        yield first_level[0] * unweight

    def _refining(
        self, solver: ConjugateGradients, right_side: Callable[[Stage], Array]
    ) -> Iterator[Array]:
        """Each stage adds its data, and solves for the residual left in its band and below.

        The paper's independent stages would not do: an iterative solver spreads its error evenly
        over y, which swamps the bands of lower weight.
        """
        lattice, weight = self._functional.lattice, self._functional.weight
        phi = weight.phi(lattice.times[1:], lattice.interior_points())
        y, right, residual = (np.zeros_like(phi) for _ in range(3))
        highest = self._stages[0]
        self.cg_iterations.append(0)
        for stage in self._stages:
            right += right_side(stage) * np.exp(weight.s * (stage.top - highest.top))
            solver.operator.apply(y, residual)
            np.subtract(right, residual, out=residual)
            residual[phi > stage.top + 3 / weight.s] = 0.0
            reached = (self._first_phi >= stage.low) | (stage is self._stages[-1])
            unweight = self._unweight(highest) * reached
            self.cg_iterations[-1] += solver.improve(y, residual, _STAGE_ACCURACY, unweight)
            yield y[0] * unweight

    def _unweight(self, stage: Stage) -> Array:
        """The factor from y at level 1, in the scale of this stage, to ∂t z(0)."""
        exponent = self._functional.weight.s * (stage.top - self._first_phi)
        factor: Array = np.exp(np.minimum(exponent, LARGEST_EXPONENT))
        lattice = self._functional.lattice
        return factor * lattice.is_inside / lattice.time_step
