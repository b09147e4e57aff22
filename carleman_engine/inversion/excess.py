"""An error model for records that are explained but for noise, and for detail beyond the grid."""

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_sum

# No record is trusted beyond this share of its size.
PRECISION = 1e-8
# The least share of a residual that a linear step is expected to miss.
DISTRUST = 0.02
# Local means span a twelfth of the record: long enough to average chance, and short enough to
# tell the early record from the late one.
WINDOWS = 12
# An excess below this share of the known variance is within what an estimate of the noise may miss.
SLIGHT = 0.4


class ExcessErrors:
    """For data of shape times × channels, flattened in that order."""

    def __init__(self, data: Array, noise_variance: Array, least_power: float) -> None:
        self.noise_variance, self._shape = noise_variance, data.shape
        self._mean_power = float(np.mean(data**2)) or 1.0
        self._window = max(5, len(data) // WINDOWS) | 1
        self._power = np.maximum.accumulate(self._local_power(data)) + least_power

    def variance(self, solver_error: Array, unexplained: Array) -> Array:
        return (self._known(solver_error) + self.excess(solver_error, unexplained)).ravel()

    def excess(self, solver_error: Array, unexplained: Array) -> Array:
        """What is left unexplained, spread over the record in proportion to the data's power.

        Were it put where it arises, a jump would silence the very data that show it.
        """
        return self._power * float(np.mean(self._surplus(solver_error, unexplained) / self._power))

    def unexplained_share(self, solver_error: Array, residual: Array) -> float:
        excess = self.excess(solver_error, residual).mean()
        is_slight = excess <= SLIGHT * self.variance(solver_error, 0 * residual).mean()
        return 0.0 if is_slight else float(np.sqrt(excess / self._mean_power))

    def linearisation_variance(self, solver_error: Array, residual: Array) -> Array:
        """It is of second order, and the same over a whole window.

        So the early record settles before the late one, which is the least linear.
        """
        surplus = self._surplus(solver_error, residual)
        variance = surplus * (DISTRUST**2 + self._window * surplus / self._power)
        return np.broadcast_to(variance, self._shape).ravel()

    def _known(self, solver_error: Array) -> Array:
        """The record's noise, and the forward solver's own error counted as noise."""
        squares = solver_error.reshape(self._shape) ** 2
        solver = moving_sum(squares, np.full(5, 0.2), "edge")
        return np.asarray(self.noise_variance + solver + PRECISION**2 * self._power)

    def _surplus(self, solver_error: Array, residual: Array) -> Array:
        """Chance alone seldom doubles the known variance."""
        allowed = 2 * self._smooth(self._known(solver_error).mean(axis=1, keepdims=True))
        return np.maximum(self._local_power(residual.reshape(self._shape)) - allowed, 0)

    def _local_power(self, values: Array) -> Array:
        return self._smooth(np.mean(values**2, axis=1, keepdims=True))

    def _smooth(self, values: Array) -> Array:
        window = np.hanning(self._window + 2)[1:-1]
        return moving_sum(values, window / window.sum())
