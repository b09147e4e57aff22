"""The record and the forward solvers of one rung, and the weight that each datum deserves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import correlate1d

from carleman_engine.arrays import Array
from carleman_engine.binning import Bins
from carleman_engine.experiment import Experiment
from carleman_engine.finish.ladder import Rung
from carleman_engine.threads import in_threads
from carleman_engine.waves.adjoint import flux_and_pullback
from carleman_engine.waves.extrapolation import (
    ExtrapolatedSolver,
    PotentialOn,
    Prediction,
    RecordSolver,
    relative_misfit,
)
from carleman_engine.waves.linearised import LinearisedFlux

# No record is trusted beyond this share of its size.
PRECISION = 1e-8
# The least share of a residual that a linear step is expected to miss.
DISTRUST = 0.02
BATCH_UPDATES = 3e7


@dataclass(frozen=True)
class Fit:
    """How well a potential explains the record. The arrays are bins × groups of sensors."""

    residual: Array
    solver_error: Array
    relative: float
    """The plain misfit, over all samples."""
    prediction: Prediction


class Misfit:
    def __init__(
        self, experiment: Experiment, rung: Rung, largest_potential: float, tick: Callable[[], None]
    ) -> None:
        whole = experiment.record
        used = max(2, int(np.searchsorted(whole.t, rung.duration, side="right")))
        self._record = record = replace(whole, t=whole.t[:used], flux=whole.flux[:used])
        self.rung, self.modes, self._tick = rung, rung.modes, tick
        self._bins = Bins.of(record, rung.bin_duration, rung.bin_distance)
        self.data = self._bins.mean(record.flux)
        self.noise_variance = self._bins.variance_of_mean(experiment.noise[:used])

        model, step = experiment.model, rung.wave_grid.stable_step(largest_potential)
        self._accurate = ExtrapolatedSolver(
            model, record, rung.accurate_grid, largest_potential, tick
        )
        waves = RecordSolver(model, record, rung.wave_grid, step, tick)
        self._waves, self._to_bins = waves.leapfrog, self._bins.in_time @ waves.to_samples
        self._window = max(5, len(self.data) // 12) | 1
        self._latest: tuple[Array, Fit] | None = None
        resting = np.mean(model.initial_displacement.on_grid(rung.grid.axes) ** 2) or 1.0
        self._power = np.maximum.accumulate(self._local_power(self.data)) + resting

    def of(self, coefficients: Array) -> Fit:
        if self._latest is None or self._latest[0] is not coefficients:
            self._latest = (
                coefficients,
                self.of_potential(partial(self.modes.on_grid, coefficients)),
            )
        return self._latest[1]

    def of_potential(self, potential_on: PotentialOn) -> Fit:
        prediction = self._accurate.predict(potential_on)
        return Fit(
            self._bins.mean(prediction.flux) - self.data,
            self._bins.mean(prediction.error),
            relative_misfit(prediction.flux, self._record.flux),
            prediction,
        )

    def relative(self, nearby: Fit, residual: Array) -> float:
        """The plain misfit for these bins, if what varies inside them is as in `nearby`."""
        change = np.sum(self._bins.counts * (residual**2 - nearby.residual**2))
        return float(np.sqrt(max(nearby.relative**2 + change / np.sum(self._record.flux**2), 0)))

    def known_variance(self, fit: Fit) -> Array:
        """The record's noise, and the forward solver's own error counted as noise."""
        solver = correlate1d(fit.solver_error**2, np.full(5, 0.2), axis=0, mode="nearest")
        return np.asarray(self.noise_variance + solver + PRECISION**2 * self._power)

    def excess_variance(self, residual: Array, known: Array) -> Array:
        """What is left unexplained, spread over the record in proportion to the wave's power.

        Were it put where it arises, a jump would silence the very data that show it.
        """
        return self._power * float(np.mean(self._surplus(residual, known) / self._power))

    def linearisation_variance(self, residual: Array, known: Array) -> Array:
        """The error of a linear step that would remove this residual.

        It is of second order, and the same over a whole window. So the early record settles
        before the late one, where a strong potential is least linear.
        """
        surplus = self._surplus(residual, known)
        return surplus * (DISTRUST**2 + self._window * surplus / self._power)

    def _surplus(self, residual: Array, known: Array) -> Array:
        """Chance alone seldom doubles the known variance."""
        allowed = 2 * self._smooth(known.mean(axis=1, keepdims=True))
        return np.maximum(self._local_power(residual) - allowed, 0)

    def _local_power(self, values: Array) -> Array:
        return self._smooth(np.mean(values**2, axis=1, keepdims=True))

    def _smooth(self, values: Array) -> Array:
        window = np.hanning(self._window + 2)[1:-1]
        return np.asarray(correlate1d(values, window / window.sum(), axis=0, mode="reflect"))

    def rough_flux(self, coefficients: Array) -> Array:
        """From the grid on which derivatives are taken."""
        return self._binned(self._waves.flux(self.modes.on_grid(coefficients, self._waves.grid)))

    def rough_flux_and_pullback(
        self, coefficients: Array
    ) -> tuple[Array, Callable[[Array], Array]]:
        grid = self._waves.grid
        flux, pullback = flux_and_pullback(self._waves, self.modes.on_grid(coefficients, grid))

        def to_modes(pull: Array) -> Array:
            at_steps = self._to_bins.T @ (self._bins.in_space.T @ pull.T).T
            return self.modes.gradient_from(pullback(at_steps), grid)

        return self._binned(flux), to_modes

    def jacobian(self, coefficients: Array) -> Array:
        """Modes × data."""
        grid, steps = self._waves.grid, self._waves.steps
        linearised = LinearisedFlux(self._waves, self.modes.on_grid(coefficients, grid))
        rows = np.empty((self.modes.count, *self.data.shape))
        batch = max(
            2,
            min(
                int(BATCH_UPDATES / (grid.size * steps)), 2**21 // (steps * len(self._record.faces))
            ),
        )

        def fill(first: int) -> None:
            which = slice(first, first + batch)
            flux = linearised.along(self.modes.shapes(grid, which))
            in_time = self._to_bins @ flux.transpose(1, 0, 2).reshape(steps + 1, -1)
            grouped = self._bins.in_space @ in_time.reshape(-1, flux.shape[2]).T
            rows[which] = grouped.reshape(-1, len(self.data), len(flux)).transpose(2, 1, 0)

        for _ in in_threads(fill, range(0, self.modes.count, batch)):
            self._tick()
        return rows.reshape(self.modes.count, -1)

    def _binned(self, flux: Array) -> Array:
        return np.asarray((self._bins.in_space @ (self._to_bins @ flux).T).T)
