"""Matrix-free preconditioned conjugate gradients for the Carleman system."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import LinAlgError

from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.matrix_free import NormalOperator
from carleman_engine.carleman.system.preconditioner import MarchingPreconditioner
from carleman_engine.numerics.arrays import Array

_SETTLING_ITERATIONS = 4
# On more, making the operators is a small part of a solve.
_KEPT_NODES = 4000


@dataclass(frozen=True)
class Accuracy:
    tolerance: float
    most_iterations: int = 5000
    must_converge: bool = True
    """Otherwise the last iteration's solution is good enough."""


ROUGH = Accuracy(3e-2, most_iterations=100, must_converge=False)
FINE = Accuracy(1e-3)


def _operators(
    functional: Functional, potential: Array | None = None, source: Array | None = None
) -> tuple[NormalOperator, MarchingPreconditioner]:
    operator = NormalOperator(functional, potential, source)
    return operator, MarchingPreconditioner(functional, potential)


# At q = 0 they depend on geometry alone, so one job's serve the next.
_frozen_operators = lru_cache(8)(_operators)


class ConjugateGradients:
    def __init__(
        self,
        functional: Functional,
        potential: Array | None,
        source: Array | None,
        tick: Callable[[], object],
    ) -> None:
        is_kept = potential is None and source is None and functional.lattice.nodes <= _KEPT_NODES
        self.operator, self._preconditioner = (
            _frozen_operators(functional) if is_kept else _operators(functional, potential, source)
        )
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
