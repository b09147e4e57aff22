"""What leaves the ports of a line at each frequency, as a function of its profile and its terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.experiments.line import ends_of
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.effect import CLEARLY, LIKELY, EffectUnits, Finding
from carleman_engine.instrument.response import Response
from carleman_engine.instrument.sensor_faults import Gain
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.terms.term import Calibration, Term, Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.terms import SPEED_STEP
from carleman_engine.problem.document import Problem
from carleman_engine.waves.line.harmonic import Excitation
from carleman_engine.waves.line.model import Ends
from carleman_engine.waves.model import QUANTITIES

# Keeps a body with no loss off its resonances. It is a decay of 1e-7 in a crossing.
LEAST_DECAY = 1e-7

_VALUE = QUANTITIES["value"]


@dataclass(frozen=True)
class Analyser:
    """The instrument of a sweep. Its gain and delay, such as an adapter's, multiply all of S."""

    ends: Ends
    ports: int
    gain: Term | None
    response: Response

    @classmethod
    def of(cls, problem: Problem, scaling: Scaling, number: int, ports: int) -> Self:
        # An analyser's own calibration removes its bandwidth.
        response = replace(Response.of(problem, scaling, number), filters={})
        gain = Gain.effect.term(number, EffectUnits(1.0, 1.0), problem.calibration)
        return cls(ends_of(problem), ports, gain, response)

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*filter(None, [self.gain]), *self.response.terms)

    def factor(self, frequency: Array, values: Values) -> ComplexArray:
        s, gain = np.asarray(1j * frequency), 1 + (values.get(self.gain, 0.0) if self.gain else 0.0)
        delayed = self.response.transfer(s, values) * np.exp(-s * self.response.shift(values))
        return np.asarray(gain * delayed)[:, np.newaxis]

    def leaving(
        self, line: LineBody, model: Array, values: Values, frequency: Array, port: int
    ) -> ComplexArray:
        wave = _PortWave(self, line, model, values, frequency, port)
        return wave.leaving() * self.factor(frequency, values)

    def findings(self, calibration: Calibration) -> Iterator[Finding]:
        for finding in self.response.findings(calibration):
            # A sweep has no trigger, and takes no `time_zero`.
            advice = "the plane at which the analyser was calibrated, and any adapter"
            yield finding._replace(effect=replace(finding.effect, advice=advice))
        belief = calibration.beliefs.get(self.gain) if self.gain else None
        if self.gain and belief and belief.presence >= LIKELY:
            value, deviation = calibration.value(self.gain), belief.deviation.item()
            is_clear = abs(value) > CLEARLY * deviation
            yield Finding(Gain.effect, self.gain, None, 1 + value, deviation, value, is_clear)


class _PortWave:
    """A wave of size 1 enters one port."""

    def __init__(
        self,
        analyser: Analyser,
        line: LineBody,
        model: Array,
        values: Values,
        frequency: Array,
        port: int,
    ) -> None:
        at_ends, ports = np.zeros((len(frequency), 2), dtype=complex), analyser.ports
        at_ends[:, port] = 1
        self.model, self.values = model, values
        self._line, self._entering = line, at_ends[:, :ports]
        excitation = Excitation(LEAST_DECAY + 1j * frequency, at_ends)
        self._wave = line.wave(model, values, analyser.ends, excitation)
        self._edges = [0, len(line.mesh.widths)][:ports]
        # S compares powers, so each wave counts with the root of its line's admittance.
        admittances = np.array(line.reference.port_admittances)
        self._weights = np.sqrt(admittances[:ports] / admittances[port])

    def leaving(self) -> ComplexArray:
        values = np.column_stack([self._wave.read(_VALUE, edge) for edge in self._edges])
        return np.asarray((values - self._entering) * self._weights)

    @cached_property
    def derivatives(self) -> list[ComplexArray]:
        """In the profile and in the laws of loss, each × frequencies × leaving ports."""
        pairs = [self._line.derivatives(self._wave, _VALUE, edge) for edge in self._edges]
        return [np.stack(rows, axis=-1) * self._weights for rows in zip(*pairs, strict=True)]


class PortForward(Forward):
    """The data are frequencies × leaving ports × the real and imaginary part, flattened."""

    def __init__(
        self,
        analyser: Analyser,
        line: LineBody,
        frequency: Array,
        port: int,
        data: Array,
        tick: Tick,
    ) -> None:
        self._analyser, self._line, self._frequency = analyser, line, frequency
        self._port, self._data, self._tick = port, data, tick
        self._latest: _PortWave | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        return self._line.terms.terms + self._analyser.terms

    def predict(self, model: Array, values: Values) -> Prediction:
        leaving = self._solve(model, values).leaving()
        samples = self._as_data(leaving[np.newaxis], values).reshape(self._data.shape)
        error = np.zeros_like(samples)
        misfit = relative_misfit(samples, self._data)
        return Prediction(samples.ravel(), error.ravel(), samples, error, misfit)

    def jacobian(self, model: Array, values: Values) -> Array:
        return self._as_data(self._solve(model, values).derivatives[0], values)

    def term_rows(self, model: Array, values: Values) -> Array:
        wave, analyser = self._solve(model, values), self._analyser
        rows, leaving = list(wave.derivatives[1]), wave.leaving()
        if speed := self._line.terms.speed:
            faster = {**values, speed: values.get(speed, 0.0) + SPEED_STEP}
            rows.append((self._wave(model, faster).leaving() - leaving) / SPEED_STEP)
        if analyser.gain:
            rows.append(leaving / (1 + values.get(analyser.gain, 0.0)))
        if analyser.response.delay:
            rows.append(-1j * self._frequency[:, np.newaxis] * leaving)
        return self._as_data(np.array(rows).reshape(-1, *leaving.shape), values)

    def _as_data(self, rows: ComplexArray, values: Values) -> Array:
        rows = np.ascontiguousarray(rows * self._analyser.factor(self._frequency, values))
        return rows.view(float).reshape(len(rows), self._data.size)

    def _solve(self, model: Array, values: Values) -> _PortWave:
        if not (self._latest and self._latest.model is model and self._latest.values == values):
            self._latest = self._wave(model, values)
            self._tick()
        return self._latest

    def _wave(self, model: Array, values: Values) -> _PortWave:
        return _PortWave(self._analyser, self._line, model, values, self._frequency, self._port)
