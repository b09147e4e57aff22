"""Matrix-free preconditioned conjugate gradients for the Carleman system."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from carleman_engine.arrays import Array
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.matrix_free import NormalOperator
from carleman_engine.carleman.system.preconditioner import MarchingPreconditioner

_SETTLING_ITERATIONS = 4


@dataclass(frozen=True)
class Accuracy:
    tolerance: float
    most_iterations: int = 5000
    must_converge: bool = True
    """Otherwise the last iteration's solution is good enough."""


ROUGH = Accuracy(3e-2, most_iterations=100, must_converge=False)
FINE = Accuracy(1e-3)


class ConjugateGradients:
    def __init__(
        self,
        functional: Functional,
        potential: Array | None,
        source: Array | None,
        tick: Callable[[], object],
    ) -> None:
        self.operator = NormalOperator(functional, potential, source)
        self._preconditioner = MarchingPreconditioner(functional, potential)
        self._tick = tick

    def improve(self, solution: Array, residual: Array, accuracy: Accuracy, unweight: Array) -> int:
        """Add the leading levels of A⁻¹ residual to `solution`, and return the iteration count.

        `residual` is overwritten, and sets the precision. A small residual alone says nothing about
        the region of low weight, so the solve also waits until `unweight` times the first level has
        settled.
        """
        tolerance, size = accuracy.tolerance, float(max(residual.max(), -residual.min()))
        if size == 0:
            return 0
        residual /= size
        direction, image = np.zeros_like(residual), np.zeros_like(residual)
        latest = deque([solution[0] * unweight], maxlen=_SETTLING_ITERATIONS + 1)
        step, first, previous = 0.0, 0.0, np.inf
        for count in range(accuracy.most_iterations):
            product = self._preconditioner.reduce(residual, step, image)
            if not np.isfinite(product):
                raise LinAlgError("Conjugate gradients overflowed.")
            first = first or product
            change, update = np.abs(latest[-1] - latest[0]).max(), np.abs(latest[-1]).max()
            if product <= 1e-80 * first or (
                product <= tolerance**2 * first and change <= tolerance * update
            ):
                return count
            self._preconditioner.turn(direction, product / previous, image)
            step = product / self.operator.apply(direction, image)
            solution += np.float64(size * step) * direction[: len(solution)]
            latest.append(solution[0] * unweight)
            previous = product
            self._tick()
        if accuracy.must_converge:
            raise LinAlgError("Conjugate gradients did not converge.")
        return accuracy.most_iterations
