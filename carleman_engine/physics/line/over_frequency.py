"""Scattering parameters of a line, as one dataset for each port that is driven."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.levels import HIGHEST_FREQUENCY, TOLERANCE
from carleman_engine.physics.line.port_forward import Analyser, PortForward
from carleman_engine.physics.line.records import band_cut
from carleman_engine.pipeline.state import RecordFit
from carleman_engine.problem.document import Problem
from carleman_engine.records.noise import NoiseLevel
from carleman_engine.records.port_waves import PortWaves
from carleman_engine.records.ports import FEWEST_FREQUENCIES
from carleman_engine.records.quadrature import Sweep, reduce_sweep, sweep_noise
from carleman_engine.records.reflectometry import aliasing, step_reflection
from carleman_engine.records.traces import FluxTraces

# Two points in a bin of this width follow an echo that takes three round trips.
BIN_WIDTH = 0.35
# The first band ends at about the lowest resonance, and each is this many times the one before.
FIRST_BAND, BAND_GROWTH = 3.0, 1.4
# Bounds the memory of a whole sweep's response.
FREQUENCIES_AT_ONCE = 1000


@dataclass(frozen=True)
class PortRecord:
    response: FrequencyResponse
    """In the user's units."""
    measured: str
    waves: PortWaves
    scaling: Scaling
    problem: Problem
    number: int
    """Of its experiment."""

    @property
    def stated_noise(self) -> NoiseLevel | None:
        noise = self.problem.noise
        return None if noise is None else NoiseLevel(noise.absolute, noise.relative)

    @property
    def drives(self) -> int:
        """Its ports."""
        return int(self.response.values.shape[1])

    @property
    def samples(self) -> int:
        return self.response.frequency.size + 2 * self.response.values.size

    @cached_property
    def frequency(self) -> Array:
        """Of the part that is fitted, in radians for each crossing."""
        frequency = 2 * np.pi * self.scaling.time * self.response.frequency
        return frequency[frequency <= HIGHEST_FREQUENCY]

    @cached_property
    def whole(self) -> Sweep:
        """Its series are S for each entering port, and within that for each leaving port."""
        values = self.response.values[: len(self.frequency)]
        scattering = self.waves.scattering(values)
        series = scattering.transpose(0, 2, 1).reshape(len(values), -1)
        variance = sweep_noise(self.frequency, series)
        if noise := self.stated_noise:
            stated = noise.absolute**2 + noise.relative**2 * np.abs(values) ** 2
            if self.measured == "input_impedance":
                stated = stated * np.abs(2 / (values + 1) ** 2) ** 2
            variance = stated.transpose(0, 2, 1).reshape(series.shape)
        return Sweep(self.frequency, series, variance, np.ones(len(series)))

    @cached_property
    def sweep(self) -> Sweep:
        # The tolerance is part of the noise that a bin's cubic term is held against.
        floored = self.whole._replace(variance=self.whole.variance + TOLERANCE**2)
        return reduce_sweep(floored, BIN_WIDTH)

    @property
    def bandwidth(self) -> float:
        return float(self.frequency[-1])

    @property
    def middle_frequency(self) -> float:
        return math.sqrt(min(max(self.frequency[0], np.pi), self.bandwidth) * self.bandwidth)

    @property
    def has_transmission(self) -> bool:
        return self.drives == 2

    @property
    def warnings(self) -> tuple[Notice, ...]:
        hertz, used = self.response.frequency, len(self.frequency)
        cut = band_cut(hertz[used - 1]) * (used < len(hertz))
        return self.response.warnings + aliasing(self.problem, hertz) + cut

    @property
    def noise(self) -> dict[str, float | bool]:
        """An estimate is that of either part of S, in the middle of the band."""
        level = self.stated_noise or NoiseLevel(float(np.median(self.whole.variance)) ** 0.5, 0.0)
        return asdict(level) | {"estimated": self.stated_noise is None, "raised_by": 1.0}

    @property
    def points(self) -> Array:
        return np.zeros(0)

    @property
    def work(self) -> int:
        """Frequencies × solves."""
        return len(self.sweep.frequency) * self.drives**2

    def windows(self) -> list[float]:
        """The top of each band. Low frequencies see only the broad shape, and nearly linearly."""
        frequency = self.sweep.frequency
        tops, top = [], max(FIRST_BAND, frequency[:FEWEST_FREQUENCIES][-1])
        while top * math.sqrt(BAND_GROWTH) < frequency[-1]:
            tops.append(top)
            top *= BAND_GROWTH
        return [*tops, self.bandwidth]

    def datasets(
        self, line: LineBody, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        kept = self.sweep.frequency <= window
        frequency, values, variance, counts = self.sweep.rows(kept)
        size = float(np.sqrt(np.mean(np.abs(self.sweep.values) ** 2) / 2))
        datasets: list[Dataset[Forward]] = []
        for port in range(self.drives):
            series = slice(port * self.drives, (port + 1) * self.drives)
            data = np.ascontiguousarray(values[:, series]).view(float)
            errors = ModelErrors(np.repeat(variance[:, series], 2, axis=1), size, tolerance)
            shares = np.repeat(counts, data.shape[1]) / (counts @ np.sum(data**2, axis=1) or 1.0)
            forward = PortForward(self._analyser, line, frequency, port, data, tick)
            datasets.append(Dataset(forward, data.ravel(), errors, shares))
        return datasets

    def calibration_errors(self, predictions: Iterator[Prediction]) -> Array:
        """A gain, and a reflection at each port, which moves S by (I − S E S) for its unit E."""
        waves = np.stack(
            [next(predictions).samples.view(complex) for _ in range(self.drives)], axis=2
        )
        units = [np.diag(row) for row in np.eye(self.drives)]
        errors = np.array([waves, *(unit - waves @ unit @ waves for unit in units)])
        return (
            np.ascontiguousarray(errors.transpose(0, 3, 1, 2)).view(float).reshape(len(errors), -1)
        )

    def traces(self, fitted: ComplexArray | None = None) -> FluxTraces:
        count, ends = len(self.frequency), np.array(self.scaling.domain[0])
        shown = FrequencyResponse(self.response.frequency[:count], self.response.values[:count])
        return FluxTraces.of_response(shown, self.measured, ends[: self.drives], fitted)

    def fit(
        self, line: LineBody, model: Array, calibration: Calibration, remainder: Remainder
    ) -> RecordFit:
        """The misfit is that of S."""
        parts = np.array_split(self.frequency, 1 + len(self.frequency) // FREQUENCIES_AT_ONCE)
        columns = [
            [self._analyser.leaving(line, model, calibration.values, part, port) for part in parts]
            for port in range(self.drives)
        ]
        scattering = np.stack([np.concatenate(column) for column in columns], axis=2)
        measured = self.waves.scattering(self.response.values[: len(self.frequency)])
        misfit = relative_misfit(scattering, measured)
        fitted = self.waves.as_measured(scattering) if math.isfinite(misfit) else None
        findings = tuple(self._analyser.findings(calibration))
        return RecordFit(self.traces(fitted), misfit, remainder, findings)

    def plain_reflection(self, x: Array) -> Array | None:
        return step_reflection(self.frequency, self.whole.values[:, 0], x)

    def delay(self, line: LineBody, model: Array) -> float:
        return 0.0

    def allowing(self, delay: float) -> tuple[Self, Values]:
        return self, {}

    def with_problem(self, problem: Problem) -> Self:
        return self

    @cached_property
    def _analyser(self) -> Analyser:
        return Analyser.of(self.problem, self.scaling, self.number, self.drives)
