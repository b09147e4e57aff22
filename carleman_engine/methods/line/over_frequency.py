"""Scattering parameters of a line, as one dataset for each port that is driven."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from carleman_engine.arrays import Array, ComplexArray
from carleman_engine.errors import Notice
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.inversion.interfaces import Forward, Prediction, Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.measurements.noise import NoiseLevel
from carleman_engine.measurements.ports import FEWEST_FREQUENCIES, PortWaves
from carleman_engine.measurements.quadrature import Sweep, reduce_sweep, sweep_noise
from carleman_engine.measurements.record import FrequencyResponse
from carleman_engine.methods.line.budget import HIGHEST_FREQUENCY, TOLERANCE
from carleman_engine.methods.line.unknowns import LineUnknowns
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.traces import FluxTraces
from carleman_engine.waves.line.harmonic import Excitation, Harmonic
from carleman_engine.waves.line.losses import DISPERSION, SLOWNESS, Loss
from carleman_engine.waves.model import QUANTITIES

# Two points in a bin of this width follow an echo that takes three round trips.
BIN_WIDTH = 0.35
# The first band ends at about the lowest resonance, and each is this many times the one before.
FIRST_BAND, BAND_GROWTH = 3.0, 1.4
# Keeps a body with no loss off its resonances. It is a decay of 1e-7 in a crossing.
LEAST_DECAY = 1e-7
# Bounds the memory of a whole sweep's response.
FREQUENCIES_AT_ONCE = 1000

_VALUE = QUANTITIES["value"]


@dataclass(frozen=True)
class PortRecord:
    response: FrequencyResponse
    """In the user's units."""
    measured: str
    waves: PortWaves
    scaling: Scaling
    stated_noise: NoiseLevel | None

    @property
    def ports(self) -> int:
        return int(self.response.values.shape[1])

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
    def delay_laws(self) -> tuple[Loss, ...]:
        """Only a transmission shows the delay itself. From one port it passes for the profile."""
        return (SLOWNESS, DISPERSION) if self.ports == 2 else ()

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.response.warnings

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
        return len(self.sweep.frequency) * self.ports**2

    def windows(self) -> list[float]:
        """The top of each band. Low frequencies see only the broad shape, and nearly linearly."""
        frequency = self.sweep.frequency
        tops, top = [], max(FIRST_BAND, frequency[:FEWEST_FREQUENCIES][-1])
        while top * math.sqrt(BAND_GROWTH) < frequency[-1]:
            tops.append(top)
            top *= BAND_GROWTH
        return [*tops, self.bandwidth]

    def datasets(
        self, unknowns: LineUnknowns, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        kept = self.sweep.frequency <= window
        frequency, values, variance, counts = self.sweep.rows(kept)
        size = float(np.sqrt(np.mean(np.abs(self.sweep.values) ** 2) / 2))
        datasets: list[Dataset[Forward]] = []
        for port in range(self.ports):
            own = slice(port * self.ports, (port + 1) * self.ports)
            data = np.ascontiguousarray(values[:, own]).view(float)
            errors = ModelErrors(np.repeat(variance[:, own], 2, axis=1), size, tolerance)
            shares = np.repeat(counts, data.shape[1]) / (counts @ np.sum(data**2, axis=1) or 1.0)
            forward = PortForward(unknowns, frequency, port, data, tick)
            datasets.append(Dataset(forward, data.ravel(), errors, shares))
        return datasets

    def calibration_errors(self, predictions: tuple[Prediction, ...]) -> Array:
        """A gain, and a reflection at each port, which moves S by (I − S E S) for its unit E."""
        waves = np.stack([each.samples.view(complex) for each in predictions], axis=2)
        units = [np.diag(row) for row in np.eye(self.ports)]
        errors = np.array([waves, *(unit - waves @ unit @ waves for unit in units)])
        return (
            np.ascontiguousarray(errors.transpose(0, 3, 1, 2)).view(float).reshape(len(errors), -1)
        )

    def traces(
        self, unknowns: LineUnknowns | None, model: Array | None
    ) -> tuple[FluxTraces, float]:
        """The misfit is that of S."""
        count, ends = len(self.frequency), np.array(self.scaling.domain[0])
        shown = FrequencyResponse(self.response.frequency[:count], self.response.values[:count])
        fitted, misfit = None, math.inf
        if unknowns is not None and model is not None:
            scattering = scattering_matrix(unknowns, model, self.frequency, self.ports)
            misfit = relative_misfit(scattering, self.waves.scattering(shown.values))
            fitted = self.waves.as_measured(scattering) if math.isfinite(misfit) else None
        return FluxTraces.of_response(shown, self.measured, ends[: self.ports], fitted), misfit


def scattering_matrix(
    unknowns: LineUnknowns, model: Array, frequency: Array, ports: int
) -> ComplexArray:
    """Frequencies × leaving ports × entering ports."""
    parts = [
        np.stack(
            [_PortWave(unknowns, model, part, port, ports).leaving() for port in range(ports)], 2
        )
        for part in np.array_split(frequency, 1 + len(frequency) // FREQUENCIES_AT_ONCE)
    ]
    return np.concatenate(parts)


class _PortWave:
    """A wave of size 1 enters one port."""

    def __init__(
        self, unknowns: LineUnknowns, model: Array, frequency: Array, port: int, ports: int
    ) -> None:
        at_ends = np.zeros((len(frequency), 2), dtype=complex)
        at_ends[:, port] = 1
        self._unknowns, self._entering = unknowns, at_ends[:, :ports]
        self._wave: Harmonic = unknowns.wave(
            model, Excitation(LEAST_DECAY + 1j * frequency, at_ends)
        )
        self._edges = [0, len(unknowns.mesh.widths)][:ports]
        # S compares powers, so each wave counts with the root of its line's admittance.
        admittances = np.array(unknowns.body.port_admittances)
        self._weights = np.sqrt(admittances[:ports] / admittances[port])

    def leaving(self) -> ComplexArray:
        values = np.column_stack([self._wave.read(_VALUE, edge) for edge in self._edges])
        return np.asarray((values - self._entering) * self._weights)

    def jacobian(self) -> ComplexArray:
        """Unknowns × frequencies × leaving ports."""
        rows = [self._unknowns.jacobian(self._wave, _VALUE, edge) for edge in self._edges]
        return np.ascontiguousarray(np.stack(rows, axis=-1) * self._weights)


class PortForward:
    """The data are frequencies × leaving ports × the real and imaginary part, flattened."""

    def __init__(
        self, unknowns: LineUnknowns, frequency: Array, port: int, data: Array, tick: Tick
    ) -> None:
        self._unknowns, self._frequency, self._port = unknowns, frequency, port
        self._data, self._tick = data, tick
        self._latest: tuple[Array, _PortWave] | None = None

    def predict(self, model: Array) -> Prediction:
        samples = np.ascontiguousarray(self._solve(model).leaving()).view(float)
        error = np.zeros_like(samples)
        misfit = relative_misfit(samples, self._data)
        return Prediction(samples.ravel(), error.ravel(), samples, error, misfit)

    def jacobian(self, model: Array) -> Array:
        return self._solve(model).jacobian().view(float).reshape(len(model), -1)

    def is_linear_between(self, model: Array, other: Array) -> bool:
        return model is other

    def _solve(self, model: Array) -> _PortWave:
        if self._latest is None or self._latest[0] is not model:
            ports = self._data.shape[1] // 2
            self._latest = (
                model,
                _PortWave(self._unknowns, model, self._frequency, self._port, ports),
            )
            self._tick()
        return self._latest[1]
