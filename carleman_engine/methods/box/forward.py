"""The flux of a release in a box, as a function of the potential's mode coefficients."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.inversion.excess import ExcessErrors
from carleman_engine.inversion.interfaces import Prediction, Tick
from carleman_engine.inversion.objective import Dataset
from carleman_engine.measurements.binning import Bins
from carleman_engine.methods.box.levels import Level
from carleman_engine.numerics.grid import Grid
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.runtime.threads import in_threads
from carleman_engine.waves.adjoint import record_and_pullback
from carleman_engine.waves.extrapolation import ExtrapolatedSolver, RecordSolver
from carleman_engine.waves.linearised import Linearised
from carleman_engine.waves.model import Ceiling, Medium

# Radians. The Jacobian is kept while the potential moves the wave's phase by less than this.
PHASE_DRIFT = 0.02
# Grid updates and stored values in one batch of Jacobian rows: a few hundredths of a second.
BATCH_UPDATES, BATCH_VALUES = 3e7, 2**21


class BoxForward:
    """The data are means of the record over bins of time × groups of sensors, flattened."""

    def __init__(
        self, experiment: Experiment, level: Level, largest_potential: float, tick: Tick
    ) -> None:
        whole = experiment.record
        used = max(2, int(np.searchsorted(whole.t, level.duration, side="right")))
        self._record = record = replace(whole, t=whole.t[:used], flux=whole.flux[:used])
        self.level, self._modes, self._tick = level, level.modes, tick
        self._bins = bins = Bins.of(record, level.bin_duration, level.bin_distance)
        data = bins.mean(record.flux)
        self._shape = data.shape

        model, ceiling = experiment.model, Ceiling(largest_potential)
        self._accurate = ExtrapolatedSolver(model, record, level.accurate_grid, ceiling, tick)
        waves = RecordSolver(model, record, level.wave_grid, ceiling, tick)
        self._waves, self._to_bins = waves.leapfrog, bins.in_time @ waves.to_samples

        resting = float(np.mean(model.initial_displacement.on_grid(level.grid.axes) ** 2)) or 1.0
        self.errors = ExcessErrors(data, bins.variance_of_mean(experiment.noise[:used]), resting)
        self._data, self._shares = data.ravel(), bins.counts.ravel() / np.sum(record.flux**2)

    def dataset(self) -> "Dataset[BoxForward]":
        return Dataset(self, self._data, self.errors, self._shares)

    def predict(self, model: Array) -> Prediction:
        return self.predict_field(partial(self._modes.on_grid, model))

    def predict_field(self, potential_on: Callable[[Grid], Array]) -> Prediction:
        flux, error = self._accurate.solve(lambda grid: Medium(potential_on(grid)))
        return Prediction(
            values=self._bins.mean(flux).ravel(),
            error=self._bins.mean(error).ravel(),
            samples=flux,
            sample_error=error,
            misfit=relative_misfit(flux, self._record.flux),
        )

    def is_linear_between(self, model: Array, other: Array) -> bool:
        """A change δQ shifts the lowest frequency, about π, by δQ / 2π."""
        drift = np.linalg.norm(model - other) * self.level.duration / (2 * np.pi)
        return not drift > PHASE_DRIFT

    def approximate(self, model: Array) -> Array:
        return self._binned(
            self._waves.record(Medium(self._modes.on_grid(model, self._waves.grid)))
        )

    def approximate_with_adjoint(self, model: Array) -> tuple[Array, Callable[[Array], Array]]:
        grid = self._waves.grid
        flux, pullback = record_and_pullback(self._waves, Medium(self._modes.on_grid(model, grid)))

        def adjoint(weights: Array) -> Array:
            at_sensors = (self._bins.in_space.T @ weights.reshape(self._shape).T).T
            return self._modes.gradient_from(pullback(self._to_bins.T @ at_sensors), grid)

        return self._binned(flux), adjoint

    def jacobian(self, model: Array) -> Array:
        modes, grid, steps = self._modes, self._waves.grid, self._waves.steps
        linearised = Linearised(
            self._waves,
            Medium(modes.on_grid(model, grid)),
            "potential",
            self._to_bins,
            self._bins.in_space,
        )
        rows = np.empty((modes.count, *self._shape))
        affordable = int(BATCH_UPDATES / (grid.size * steps))
        batch = max(2, min(affordable, BATCH_VALUES // (steps * len(self._record.faces))))

        def fill(first: int) -> None:
            which = slice(first, first + batch)
            rows[which] = linearised.along(modes.shapes(grid, which))

        for _ in in_threads(fill, range(0, modes.count, batch)):
            self._tick()
        return rows.reshape(modes.count, -1)

    def _binned(self, flux: Array) -> Array:
        return np.ravel((self._bins.in_space @ (self._to_bins @ flux).T).T)
