"""What the sensors of a line read in time, as a function of its profile and its terms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from carleman_engine.experiments.line import ends_of
from carleman_engine.instrument.observation import Observation
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.terms.term import ChannelTerm, Term, Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.terms import SPEED_STEP
from carleman_engine.waves.line.excitation import excite, growth_rate
from carleman_engine.waves.line.harmonic import Excitation, Harmonic
from carleman_engine.waves.line.laplace import LaplaceGrid
from carleman_engine.waves.line.model import Drive
from carleman_engine.waves.model import QUANTITIES

# Growth · duration beyond which a trial's wave counts as overflowing: e^25 is 7e10.
MOST_GROWTH = 25


class _Synthesis(NamedTuple):
    laplace: LaplaceGrid
    excitation: Excitation
    to_bins: ComplexArray


@dataclass
class _Solved:
    model: Array
    values: Values
    wave: Harmonic
    synthesis: _Synthesis
    spectra: ComplexArray
    """Frequencies × sensors."""
    derivatives: list[tuple[ComplexArray, ComplexArray]] | None = None
    """For each sensor."""


class TimeForward(Forward):
    """The data are bins × sensors, flattened."""

    def __init__(
        self,
        observation: Observation,
        drive: Drive,
        bandwidth: float,
        line: LineBody,
        tick: Tick,
    ) -> None:
        self.observation, self._record = observation, observation.record
        self._drive, self._bandwidth, self._line, self._tick = drive, bandwidth, line, tick
        self._response, problem = (
            observation.instrument.response,
            observation.instrument.experiment.problem,
        )
        self._quantity, self._ends = QUANTITIES[problem.measured or "flux"], ends_of(problem)
        self._edges = [line.mesh.edge_at(x) for x in self._record.sensors[:, 0]]
        self._syntheses: dict[int, _Synthesis] = {}
        self._latest: _Solved | None = None
        self._rest, self._jump = self._at_release()

    @property
    def terms(self) -> tuple[Term, ...]:
        return self._line.terms.terms + self._response.terms

    def predict(self, model: Array, values: Values) -> Prediction:
        solved = self._solve(model, values)
        if solved is None:
            return self.observation.prediction(*[np.full_like(self._record.flux, np.inf)] * 2)
        laplace, t = solved.synthesis.laplace, self._record.t - self._response.shift(values)
        # A jump that is taken out does not ring. A filter must see it.
        jump = 0.0 if self._response.is_filtered(values) else self._jump
        spectra = solved.spectra - jump / laplace.s[:, np.newaxis]
        spectra *= self._response.transfer(laplace.s, values)[:, np.newaxis]
        samples, error = laplace.to_times(spectra, np.clip(t, 0, 1.2 * self._record.t[-1]))
        has_begun = t[:, np.newaxis] >= 0
        samples = has_begun * (samples + jump) + self._response.resting_gain * self._rest
        return self.observation.prediction(samples, has_begun * error)

    def jacobian(self, model: Array, values: Values) -> Array:
        solved = self._linearised(model, values)
        return self._in_bins(solved, [field for field, _ in solved.derivatives or ()], values)

    def term_rows(self, model: Array, values: Values) -> Array:
        solved = self._linearised(model, values)
        rows = [self._in_bins(solved, [losses for _, losses in solved.derivatives or ()], values)]
        if speed := self._line.terms.speed:
            faster = {**values, speed: values.get(speed, 0.0) + SPEED_STEP}
            wave = self._line.wave(model, faster, self._ends, solved.synthesis.excitation)
            change = (self._spectra(wave) - solved.spectra) / SPEED_STEP
            rows.append(self._in_bins(solved, change.T[:, np.newaxis], values))
        rows += self._response.rows(
            lambda moved: self._in_bins(solved, solved.spectra.T[:, np.newaxis], moved), values
        )
        return np.vstack(rows)

    def channel_terms(self, prediction: Prediction) -> list[ChannelTerm]:
        return self.observation.channel_terms(prediction)

    def _in_bins(self, solved: _Solved, by_sensor: Iterable[ComplexArray], values: Values) -> Array:
        """For each sensor, anything × frequencies in. Out comes the same × data."""
        s, response = solved.synthesis.laplace.s, self._response
        gain = response.transfer(s, values) * np.exp(-s * response.shift(values))
        to_bins = (solved.synthesis.to_bins * gain).conj().view(float).T
        rows = [np.ascontiguousarray(spectra).view(float) @ to_bins for spectra in by_sensor]
        return np.stack(rows, axis=-1).reshape(len(rows[0]), self.observation.data.size)

    def _linearised(self, model: Array, values: Values) -> _Solved:
        solved = self._solve(model, values)
        assert solved is not None, "A model whose wave overflows is never linearised."
        if solved.derivatives is None:
            derivatives = partial(self._line.derivatives, solved.wave, self._quantity)
            solved.derivatives = list(map(derivatives, self._edges))
            self._tick()
        return solved

    def _solve(self, model: Array, values: Values) -> _Solved | None:
        if not (self._latest and self._latest.model is model and self._latest.values == values):
            line, duration = self._line, float(self._record.t[-1])
            growth = growth_rate(line.medium(model), line.mesh.widths) * duration
            if not growth < MOST_GROWTH:
                return None
            # In whole steps, so that few syntheses are ever made.
            level = round(growth)
            if level not in self._syntheses:
                laplace = LaplaceGrid(duration, self._bandwidth, level / duration)
                body = replace(line.reference, ends=self._ends)
                excitation = excite(body, self._drive, line.mesh, laplace)
                t, averages = self._record.t, self.observation.bins.in_time
                to_bins = laplace.matrix(np.maximum(t, 0), averages * (t >= 0))
                self._syntheses[level] = _Synthesis(laplace, excitation, to_bins)
            synthesis = self._syntheses[level]
            wave = line.wave(model, values, self._ends, synthesis.excitation)
            self._latest = _Solved(model, values, wave, synthesis, self._spectra(wave))
            self._tick()
        return self._latest

    def _spectra(self, wave: Harmonic) -> ComplexArray:
        """Of the readings' change from rest."""
        spectra = np.column_stack([wave.read(self._quantity, edge) for edge in self._edges])
        return np.asarray(spectra - self._quantity.is_flux * self._rest / wave.s[:, np.newaxis])

    def _at_release(self) -> tuple[Array | float, Array | float]:
        """What each sensor reads before the release, and its known jump then."""
        fields, record = self._drive.fields, self._record
        if self._quantity.is_flux:
            return fields.initial_flux(record.sensors, record.faces), 0.0
        if self._quantity.order == 0:
            return fields.initial_displacement.at(record.sensors), 0.0
        return 0.0, fields.initial_velocity.at(record.sensors) if self._quantity.order == 1 else 0.0
