"""An error model for records of real objects, which no model fits down to their noise.

What is left over is not white: neighbouring data err alike, so n of them say less than n
independent ones would. Their variance is raised by that ratio, and they then count as independent.
"""

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import moving_sum

# The share of a residual that a linear step is expected to miss.
DISTRUST = 0.1
# Local means span this share of the record, and no fewer rows than the second number.
WINDOW_SHARE, FEWEST_ROWS = 1 / 6, 15
# Standard errors by which a local mean square must exceed the noise to count as more than chance.
CHANCE = 4
# An error that shows in one part of the record is fitted unseen in others. So every row gets at
# least this share of the mean.
SPREAD = 0.1


class ModelErrors:
    """For data of shape rows × channels, flattened in that order. Rows are times or frequencies."""

    def __init__(self, noise_variance: Array, size: float, tolerance: float) -> None:
        """The model is not trusted beyond `tolerance` times `size`, the usual size of a datum."""
        self.noise_variance, self.size, self._shape = noise_variance, size, noise_variance.shape
        width = max(FEWEST_ROWS, int(WINDOW_SHARE * len(noise_variance))) | 1
        window = np.hanning(width + 2)[1:-1]
        self._window = window / window.sum()
        self._floor = (tolerance * (size or 1.0)) ** 2

    def variance(self, solver_error: Array, unexplained: Array) -> Array:
        envelope, length = self.envelope(solver_error, unexplained)
        return (self._known(solver_error) + length * envelope).ravel()

    def envelope(self, solver_error: Array, unexplained: Array) -> tuple[Array, float]:
        """The mean square of the model's error in each row, and the rows over which it persists.

        A model that has failed at some time or frequency is trusted no more beyond it. Otherwise
        the fit could give up any one part of the record to suit the rest.
        """
        excess = self.excess(solver_error, unexplained)
        if not excess.any():
            return excess, 1.0
        envelope = np.maximum(np.maximum.accumulate(excess), SPREAD * excess.mean())
        standard = unexplained.reshape(self._shape) / np.sqrt(self._known(solver_error) + envelope)
        return envelope, correlation_length(standard)

    def unexplained_share(self, solver_error: Array, residual: Array) -> float:
        """Where the fit puts its weight."""
        envelope, length = self.envelope(solver_error, residual)
        weights = 1 / (self._known(solver_error) + length * envelope).mean(axis=1)
        return float(np.sqrt(np.average(envelope[:, 0], weights=weights)) / (self.size or 1.0))

    def lasting_shares(self, solver_error: Array, residual: Array) -> Array:
        """For each datum: the error that has persisted over rows up to its own, over `size`."""
        length = self.envelope(solver_error, residual)[1]
        lasting = np.maximum.accumulate(self.excess(solver_error, residual)) * (1 - 1 / length)
        return np.broadcast_to(np.sqrt(lasting) / (self.size or 1.0), self._shape).ravel()

    def linearisation_variance(self, solver_error: Array, residual: Array) -> Array:
        variance = DISTRUST**2 * self.excess(solver_error, residual)
        return np.broadcast_to(variance, self._shape).ravel()

    def excess(self, solver_error: Array, residual: Array) -> Array:
        """For each row, the local mean square beyond what the known errors could give by chance."""
        known = self._known(solver_error)
        scatter = np.sqrt(2 * _local(known**2, self._window**2) / self._shape[1])
        allowed = _local(known, self._window) + CHANCE * scatter
        power = _local(residual.reshape(self._shape) ** 2, self._window)
        return np.asarray(np.maximum(power - allowed, 0))

    def _known(self, solver_error: Array) -> Array:
        """The record's noise, and the solver's own error, which may as well lie a row away."""
        squares = solver_error.reshape(self._shape) ** 2
        solver = moving_sum(squares, np.ones(3), "edge")
        return np.asarray(self.noise_variance + solver + self._floor)


def _local(values: Array, window: Array) -> Array:
    return moving_sum(values.mean(axis=1, keepdims=True), window)


def correlation_length(series: Array) -> float:
    """Σ ρ(lag)² over all lags: rows for each independent one, also where the series oscillates.

    It is the mean square of the spectrum over its squared mean. A periodogram's own scatter
    doubles that. Reference: M. Bartlett, J. Royal Statistical Society Supplement 8 (1946).
    """
    power = np.abs(np.fft.rfft(series, 2 * len(series), axis=0)) ** 2
    return max(1.0, float(np.mean(power**2) / (2 * np.mean(power) ** 2 or 1.0)))
