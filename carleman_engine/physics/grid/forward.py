"""The record of one experiment on a grid, as a function of the unknown's modes and the terms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from carleman_engine.instrument.body import SPEED
from carleman_engine.instrument.observation import Observation
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.terms.term import ChannelTerm, Term, Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.physics.grid.body import GridBody
from carleman_engine.physics.grid.levels import GridLevel
from carleman_engine.physics.grid.solvers import Solvers
from carleman_engine.runtime.threads import in_threads
from carleman_engine.waves.adjoint import record_and_pullback
from carleman_engine.waves.clock import Matrix
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.linearised import Linearised, illumination
from carleman_engine.waves.model import Medium, WaveModel

# Radians. The Jacobian is kept while the unknown moves the wave's phase by less than this.
# Beyond 1D it is dear, and its own grid is off by as much as the second number.
PHASE_DRIFT, DEAR_PHASE_DRIFT = 0.02, 0.1
# Grid updates in one batch of Jacobian rows: a few hundredths of a second.
BATCH_UPDATES = 3e7
# So that the threads share a small Jacobian too.
FEWEST_BATCHES = 4
# For derivatives by differences. The speed steps down, where the scheme stays stable.
SPEED_STEP, DAMPING_STEP = -1e-5, 1e-4


class _Cheap(NamedTuple):
    solver: Leapfrog
    medium: Medium


class _KeptWave(NamedTuple):
    model: Array
    values: Values
    solver: Leapfrog
    pullback: Callable[[Array], Array]


class GridForward(Forward):
    """The model is the level's modes, and the data are those of an `Observation`."""

    def __init__(
        self,
        observation: Observation,
        model: WaveModel,
        body: GridBody,
        level: GridLevel,
        tick: Tick,
        *,
        threads: bool,
    ) -> None:
        """With `threads`, one solve may use all cores."""
        self.observation, self.level, self._body, self._tick = observation, level, body, tick
        self._modes, self._response = level.modes, observation.instrument.response
        is_free = bool(body.field.direction.speed)
        self._solvers = Solvers(
            model, observation.record, level, tick, is_speed_free=is_free, threads=threads
        )
        self._rows: tuple[Array, Values, Array] | None = None
        self._kept: _KeptWave | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        return self._body.terms.terms + self._response.terms

    def predict(self, model: Array, values: Values) -> Prediction:
        return self._predict(partial(self._modes.on_grid, model), values)

    def predict_field(self, departure: Array, values: Values) -> Prediction:
        """For any departure at the level's nodes, which may be sharper than its modes."""
        return self._predict(partial(resample, departure, self.level.grid), values)

    def _predict(self, departure_on: Callable[[Grid], Array], values: Values) -> Prediction:
        (levels, error), step = self._solvers.accurate(
            lambda grid: self._body.medium(grid, departure_on(grid), values),
            self._response.shift(values),
        )
        both = self._response.read(np.hstack([levels, error]), step, self._t, values)
        return self.observation.prediction(*np.hsplit(both, 2))

    def channel_terms(self, prediction: Prediction) -> list[ChannelTerm]:
        return self.observation.channel_terms(prediction)

    def is_linear_between(self, model: Array, other: Array) -> bool:
        """δQ shifts the lowest frequency, about π, by δQ / 2π. δ log c shifts each by its share."""
        direction = self._body.field.direction
        rate = direction.speed * self.observation.frequency + direction.potential / (2 * np.pi)
        most = PHASE_DRIFT if self.level.grid.dimension == 1 else DEAR_PHASE_DRIFT
        return not np.linalg.norm(model - other) * rate * self._t[-1] > most

    def approximate(self, model: Array, values: Values, keeps_wave: bool = False) -> Array:
        solver, medium = self._cheap(model, values)
        if not keeps_wave:
            return self._binned(solver, solver.record(medium), values)
        levels, pullback = record_and_pullback(solver, medium, self._body.coefficient)
        self._kept = _KeptWave(model, values, solver, pullback)
        return self._binned(solver, levels, values)

    def pullback(self, model: Array, values: Values, pulls: Array) -> Array:
        return np.array([self._pulled_back(model, values, pull) for pull in pulls])

    def _pulled_back(self, model: Array, values: Values, pull: Array) -> Array:
        if not (
            self._kept and np.array_equal(self._kept.model, model) and self._kept.values == values
        ):
            self.approximate(model, values, keeps_wave=True)
        assert self._kept is not None
        (_, _, solver, pullback), self._kept = self._kept, None  # An adjoint uses its wave up.
        at_sensors = pull.reshape(self.observation.data.shape) @ self.observation.bins.in_space
        gradient = pullback(self._to_bins(solver, values).T @ at_sensors)
        return self._body.slope * self._modes.gradient_from(gradient, solver.grid)

    def jacobian(self, model: Array, values: Values) -> Array:
        (solver, medium), modes = self._cheap(model, values), self._modes
        in_time, in_space = self._to_bins(solver, values), self.observation.bins.in_space
        linearised = Linearised(solver, medium, self._body.coefficient, in_time, in_space)
        rows = np.empty((modes.count, *self.observation.data.shape))
        batch = max(2, int(BATCH_UPDATES / (solver.grid.size * solver.steps)))
        batch = min(batch, -(-modes.count // FEWEST_BATCHES))

        def fill(first: int) -> None:
            which = slice(first, first + batch)
            rows[which] = linearised.along(self._body.slope * modes.shapes(solver.grid, which))

        for _ in in_threads(fill, range(0, modes.count, batch)):
            self._tick()
        return rows.reshape(modes.count, -1)

    def term_rows(self, model: Array, values: Values) -> Array:
        kept = self._rows
        if kept and kept[1] == values and self.is_linear_between(kept[0], model):
            return kept[2]
        solver, medium = self._cheap(model, values)
        levels, rows = solver.record(medium), []
        here = self._binned(solver, levels, values)
        for term in self._body.terms.terms:
            if term.name == SPEED.name:
                step = SPEED_STEP * (1 + values.get(term, 0.0))
                moved = replace(medium, speed=medium.speed * (1 + SPEED_STEP))
            else:
                step, moved = DAMPING_STEP, replace(medium, damping=medium.damping + DAMPING_STEP)
            rows.append((self._binned(solver, solver.record(moved), values) - here) / step)
        rows += self._response.rows(partial(self._binned, solver, levels), values)
        self._rows = model, values, np.array(rows)
        return self._rows[2]

    def rough_samples(self, model: Array, values: Values) -> Array:
        """Samples × sensors, from the cheap solver."""
        solver, medium = self._cheap(model, values)
        return self._response.read(solver.record(medium), solver.time_step, self._t, values)

    def illumination(self, model: Array, values: Values) -> Array:
        """On the level's `wave_grid`: how strongly a change at each node scatters."""
        return illumination(*self._cheap(model, values), self._body.coefficient)

    @property
    def _t(self) -> Array:
        return self.observation.record.t

    def _cheap(self, model: Array, values: Values) -> _Cheap:
        grid = self.level.wave_grid
        medium = self._body.medium(grid, self._modes.on_grid(model, grid), values)
        return _Cheap(self._solvers.cheap(medium, self._response.shift(values)), medium)

    def _to_bins(self, solver: Leapfrog, values: Values) -> Matrix:
        averages = self.observation.bins.in_time
        return self._response.matrix(averages, self._t, solver.time_step, solver.steps + 1, values)

    def _binned(self, solver: Leapfrog, levels: Array, values: Values) -> Array:
        bins = self.observation.bins
        by_group = levels @ bins.in_space.T
        return np.ravel(
            bins.in_time @ self._response.read(by_group, solver.time_step, self._t, values)
        )
