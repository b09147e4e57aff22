"""A sweep over frequency at one port or two, whole however long the line is."""

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.filters import moving_mean
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.sections.hypothesis import Number
from carleman_engine.physics.sections.reading import DELAY, GAIN, TOLERANCE, USUAL_GAIN, Reading
from carleman_engine.problem.document import Problem
from carleman_engine.records.noise import ORDER, unit_differences
from carleman_engine.records.port_waves import PortWaves
from carleman_engine.records.quadrature import FEWEST_IN_BIN, Sweep, reduce_sweep, sweep_noise
from carleman_engine.records.reflectometry import aliasing, step_reflection, unaliased_reach
from carleman_engine.records.traces import FluxTraces
from carleman_engine.waves.line.cascade import SERIES

# Keeps a line with no loss off its resonances. It is a decay of 1e-7 in a crossing.
LEAST_DECAY = 1e-7
# A denser sweep is thinned. Two points in a bin of this width follow an echo of three round trips.
BIN_WIDTH = 0.35
# The noise changes slowly over the band, and a mean of so many differences is good to a tenth.
NOISE_WINDOW = 301


class SweepReading(Reading):
    """The channels are the real and the imaginary part of each series."""

    def __init__(
        self, problem: Problem, response: FrequencyResponse, measured: str, *, may_thin: bool = True
    ) -> None:
        self._problem, self._response, self._measured = problem, response, measured
        self._scaling, self.ports = Scaling.of(problem), response.values.shape[1]
        self._waves = PortWaves(problem, response.reference_impedance, measured)
        self._frequency = frequency = 2 * np.pi * self._scaling.time * response.frequency
        self._whole = whole = self._waves.scattering(response.values)
        series = [(whole[:, p, q] + whole[:, q, p]) / 2 for p, q in SERIES[self.ports]]
        self.bandwidth, self.reach = float(frequency[-1]), unaliased_reach(frequency)
        sweep, self._variance = np.column_stack(series), self._stated_variance()
        if may_thin and len(frequency) * BIN_WIDTH > FEWEST_IN_BIN * self.bandwidth:
            variance = sweep_noise(frequency, sweep) if self._variance is None else self._variance
            dense = Sweep(frequency, sweep, variance + TOLERANCE**2, np.ones(len(sweep)))
            frequency, sweep, self._variance, _ = reduce_sweep(dense, BIN_WIDTH)
        self.data, self.s = np.ascontiguousarray(sweep).view(float), LEAST_DECAY + 1j * frequency
        self.middle_frequency = self.bandwidth / 2
        self.samples = len(whole) + 2 * whole.size
        self.warnings = response.warnings + aliasing(problem, response.frequency)
        # An adapter's delay would only move all that the line holds.
        gain = USUAL_GAIN * (problem.calibration != "none")
        self.dials = [Number.about(0.0, gain), Number.held(0.0)]

    def predict(self, scattering: ComplexArray, dials: Array) -> Array:
        return self.along(scattering, dials, scattering[np.newaxis]).ravel()

    def along(self, scattering: ComplexArray, dials: Array, changes: ComplexArray) -> Array:
        return (changes * self._factor(dials)).view(float).reshape(len(changes), self.data.size)

    def dial_rows(self, scattering: ComplexArray, dials: Array) -> Array:
        changes = np.array([scattering / (1 + dials[GAIN]), -self.s[:, np.newaxis] * scattering])
        return self.along(scattering, dials, changes)

    def pulled_back(self, scattering: ComplexArray, dials: Array, pull: Array) -> ComplexArray:
        return np.asarray(pull.reshape(self.data.shape).view(complex).conj() * self._factor(dials))

    def noise_variance(self, residual: Array) -> Array:
        """From the residual, as differences of the record would take a far echo for noise."""
        frequency, left = self._frequency, residual.reshape(self.data.shape)
        if self._variance is not None:
            return self._variance.repeat(2, axis=1)
        if len(frequency) <= 2 * ORDER:
            return np.zeros(left.shape)
        squares = unit_differences(frequency, left, np.arange(len(frequency) - ORDER)) ** 2
        local = moving_mean(squares[:, ::2] + squares[:, 1::2], min(NOISE_WINDOW, len(squares))) / 2
        return np.pad(local.repeat(2, axis=1), ((ORDER // 2, ORDER // 2), (0, 0)), mode="edge")

    def noise_report(self, variance: Array) -> dict[str, float | bool]:
        thinning = len(self._whole) / len(self.s)
        noise, found = self._problem.noise, float(np.median(variance) * thinning) ** 0.5
        absolute, relative = (noise.absolute, noise.relative) if noise else (found, 0.0)
        return {
            "absolute": absolute,
            "relative": relative,
            "estimated": not noise,
            "raised_by": 1.0,
        }

    def in_full(self) -> Reading:
        return SweepReading(self._problem, self._response, self._measured, may_thin=False)

    def traces(self, solved: tuple[ComplexArray, Array] | None = None) -> tuple[FluxTraces, float]:
        ends, fitted, misfit = np.array(self._scaling.domain[0])[: self.ports], None, 1.0
        if solved:
            entries = (solved[0] * self._factor(solved[1]))[:, [0, 1, 1, 2][: self.ports**2]]
            whole = entries.reshape(self._whole.shape)
            fitted, misfit = self._waves.as_measured(whole), relative_misfit(whole, self._whole)
        return FluxTraces.of_response(self._response, self._measured, ends, fitted), misfit

    def plain_reflection(self, x: Array, dials: Array) -> Array | None:
        return step_reflection(self._frequency, self._whole[:, 0, 0], x)

    def _stated_variance(self) -> Array | None:
        """Frequencies × series."""
        if not (noise := self._problem.noise):
            return None
        values = np.column_stack([self._response.values[:, p, q] for p, q in SERIES[self.ports]])
        stated = noise.absolute**2 + noise.relative**2 * np.abs(values) ** 2
        is_impedance = self._measured == "input_impedance"
        return np.asarray(stated * np.abs(2 / (values + 1) ** 2) ** (2 * is_impedance))

    def _factor(self, dials: Array) -> ComplexArray:
        return np.asarray((1 + dials[GAIN]) * np.exp(-self.s * dials[DELAY]))[:, np.newaxis]
