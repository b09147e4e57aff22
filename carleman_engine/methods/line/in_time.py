"""A record in time of a line, as a dataset: means over short bins, and the model of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.arrays import Array, ComplexArray
from carleman_engine.errors import InputError, Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.inversion.interfaces import Forward, Prediction, Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.measurements.bandwidth import bandwidth
from carleman_engine.measurements.binning import Bins
from carleman_engine.methods.line.budget import HIGHEST_FREQUENCY, LOWEST_BANDWIDTH, TOLERANCE
from carleman_engine.methods.line.unknowns import LineUnknowns
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.traces import FluxTraces
from carleman_engine.waves.line.excitation import excite, growth_rate
from carleman_engine.waves.line.harmonic import Excitation, Harmonic
from carleman_engine.waves.line.laplace import LaplaceGrid, frequency_count
from carleman_engine.waves.line.losses import Loss
from carleman_engine.waves.line.model import Drive
from carleman_engine.waves.model import QUANTITIES

# Crossings that are fitted after most of the drive is in. Later echoes add cost and phase error.
FITTED_CROSSINGS = 8.0
# Bandwidth × duration. It bounds the frequencies to about 2,400.
MOST_PHASE = 4000.0
# Each window reaches this much deeper into the body. Its echo is then nearly linear in what is new.
WINDOW_STEP = 0.25
# Once the far end has answered, each window is this many times the one before.
WINDOW_GROWTH = 1.5
# The share of its peak at which a drive has begun.
ONSET = 0.02
# Growth · duration beyond which a trial's wave counts as overflowing: e^25 is 7e10.
MOST_GROWTH = 25
_PROBE = (np.linspace(0, 1, 2001),)


@dataclass(frozen=True)
class TimeRecord:
    experiment: Experiment
    drive: Drive
    measured: str
    deviation: Array
    """Of each sample."""
    delay_laws: tuple[Loss, ...] = ()

    @classmethod
    def of(cls, experiment: Experiment, drive: Drive, measured: str, incident_noise: float) -> Self:
        """`incident_noise` is that of a recorded incident wave, which the model passes on."""
        record = cls(experiment, drive, measured, experiment.noise)
        if not record._activity.any():
            raise InputError.at(
                "/problem",
                "Nothing sets the body in motion before the record ends. Give "
                "initial_displacement, initial_velocity, incident, pulses, source or "
                "boundary_value, and check the unit of time in it.",
            )
        if not incident_noise:
            return record
        # An end passes on up to twice the incident wave, and each derivative scales it by ω.
        quantity = QUANTITIES[measured]
        gain = 1.5 * record.middle_frequency ** (quantity.order + quantity.is_flux)
        return replace(record, deviation=np.hypot(experiment.noise, gain * incident_noise))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.experiment.record.warnings

    @property
    def noise(self) -> dict[str, float | bool]:
        return self.experiment.noise_report()

    @cached_property
    def _activity(self) -> Array:
        """The drive's strength at each sample, as a share of its peak."""
        t, fields = self.experiment.record.t, self.drive.fields
        signals = [wave(t) for wave in self.drive.incident.values()]
        signals += [signal(t) for _, signal in self.drive.pulses]
        for field, count in (
            (fields.source, min(201, 2 + 10**7 // len(t))),
            (fields.boundary_value, 2),
        ):
            if field.depends_on_time:
                values = field.on_grid((np.linspace(0, 1, count),), t)
                signals.append(np.abs(values - values[0]).max(axis=1))
        activity = np.zeros(len(t))
        activity[0] = any(
            field.on_grid(_PROBE).any()
            for field in (fields.initial_displacement, fields.initial_velocity, fields.source)
        )
        for signal in signals:
            activity = np.maximum(activity, np.abs(signal) / (np.abs(signal).max() or 1))
        return activity

    @property
    def onset(self) -> float:
        return float(self.experiment.record.t[np.argmax(self._activity > ONSET)])

    @cached_property
    def duration(self) -> float:
        """Of the part that is fitted."""
        t = self.experiment.record.t
        strong = t[np.argmax(self._activity >= self._activity.max() / 2)]
        return float(min(t[-1], strong + FITTED_CROSSINGS))

    @cached_property
    def bandwidth(self) -> float:
        record, used = self.experiment.record, self.experiment.record.t <= self.duration
        noise = self.experiment.noise[used]
        found = bandwidth(record.t[used], record.flux[used], noise, TOLERANCE)
        highest = min(HIGHEST_FREQUENCY, MOST_PHASE / self.duration)
        return min(max(found, LOWEST_BANDWIDTH), highest)

    @property
    def middle_frequency(self) -> float:
        """A pulse has most of its energy below a quarter of the frequency at which it ends."""
        return self.bandwidth / 4

    @property
    def points(self) -> Array:
        return np.append(self.experiment.record.sensors[:, 0], [x for x, _ in self.drive.pulses])

    @property
    def work(self) -> int:
        """Frequencies × solves."""
        return frequency_count(self.duration, self.bandwidth) * len(self.experiment.record.sensors)

    def windows(self) -> list[float]:
        """The last time of each. The early record depends only on what is near the sensors."""
        ends, span = [], 2 * WINDOW_STEP
        while self.onset + span < self.duration - WINDOW_STEP / 2:
            ends.append(self.onset + span)
            span = span + WINDOW_STEP if span < 2.5 else span * WINDOW_GROWTH
        return [*ends, self.duration]

    def datasets(
        self, unknowns: LineUnknowns, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        return [TimeForward(self, unknowns, window, tick).dataset(tolerance)]

    def calibration_errors(self, predictions: tuple[Prediction, ...]) -> Array:
        """A gain, and an offset."""
        values = predictions[0].values
        return np.array([values, np.full_like(values, np.sqrt(np.mean(values**2)))])

    def traces(
        self, unknowns: LineUnknowns | None, model: Array | None
    ) -> tuple[FluxTraces, float]:
        record, scaling = self.experiment.record, self.experiment.scaling
        used, fitted, misfit = slice(None), None, math.inf
        if unknowns is not None and model is not None:
            prediction = TimeForward(self, unknowns, self.duration, lambda: None).predict(model)
            used, misfit = slice(len(prediction.samples)), prediction.misfit
            fitted = prediction.samples * scaling.flux if math.isfinite(misfit) else None
        t, measured = record.t[used] * scaling.time, record.flux[used] * scaling.flux
        sensors = scaling.user_points(record.sensors)
        return FluxTraces.thinned(t, sensors, measured, fitted, quantity=self.measured), misfit


class _Synthesis(NamedTuple):
    laplace: LaplaceGrid
    excitation: Excitation
    to_bins: ComplexArray


class TimeForward:
    """The data are bins × sensors, flattened."""

    def __init__(
        self, source: TimeRecord, unknowns: LineUnknowns, window: float, tick: Tick
    ) -> None:
        whole = source.experiment.record
        used = max(4, int(np.searchsorted(whole.t, window, side="right")))
        self._record = record = replace(whole, t=whole.t[:used], flux=whole.flux[:used])
        self._source, self._unknowns, self._tick = source, unknowns, tick
        self._quantity = QUANTITIES[source.measured]
        self._edges = [unknowns.mesh.edge_at(x) for x in record.sensors[:, 0]]
        # Three bins to the shortest period lose next to nothing.
        self._averages = Bins.of(record, 2 / source.bandwidth, 1.0).in_time
        self._syntheses: dict[int, _Synthesis] = {}
        self._latest: tuple[Array, Harmonic, _Synthesis] | None = None
        self._rest, self._jump = self._at_release()

    def dataset(self, tolerance: float) -> Dataset[Forward]:
        source, flux = self._source, self._record.flux
        whole, data = source.experiment.record, self._averages @ flux
        variance = self._averages.power(2) @ source.deviation[: len(flux)] ** 2
        size = float(np.sqrt(np.mean(whole.flux[whole.t <= source.duration] ** 2)))
        shares = np.repeat(np.diff(self._averages.indptr), data.shape[1]) / (np.sum(flux**2) or 1.0)
        return Dataset(self, data.ravel(), ModelErrors(variance, size, tolerance), shares)

    def predict(self, model: Array) -> Prediction:
        solved = self._solve(model)
        if solved is None:
            samples = error = np.full_like(self._record.flux, np.inf)
        else:
            wave, laplace = solved[0], solved[1].laplace
            spectra = np.column_stack([wave.read(self._quantity, edge) for edge in self._edges])
            spectra -= self._jump / laplace.s[:, np.newaxis]
            samples, error = laplace.to_times(spectra, self._record.t)
            samples += self._rest + self._jump
        return Prediction(
            values=np.ravel(self._averages @ samples),
            error=np.ravel(self._averages @ error),
            samples=samples,
            sample_error=error,
            misfit=relative_misfit(samples, self._record.flux),
        )

    def jacobian(self, model: Array) -> Array:
        solved = self._solve(model)
        assert solved is not None, "A model whose wave overflows is never linearised."
        wave, to_bins = solved[0], solved[1].to_bins.conj().view(float)
        rows = np.empty((len(model), len(to_bins), len(self._edges)))
        for sensor, edge in enumerate(self._edges):
            spectra = np.ascontiguousarray(self._unknowns.jacobian(wave, self._quantity, edge))
            rows[:, :, sensor] = spectra.view(float) @ to_bins.T
            self._tick()
        return rows.reshape(len(model), -1)

    def is_linear_between(self, model: Array, other: Array) -> bool:
        return model is other

    def _solve(self, model: Array) -> tuple[Harmonic, _Synthesis] | None:
        if self._latest is None or self._latest[0] is not model:
            unknowns, duration = self._unknowns, float(self._record.t[-1])
            growth = growth_rate(unknowns.medium(model), unknowns.mesh.widths) * duration
            if not growth < MOST_GROWTH:
                return None
            # In whole steps, so that few syntheses are ever made.
            level = round(growth)
            if level not in self._syntheses:
                laplace = LaplaceGrid(duration, self._source.bandwidth, level / duration)
                excitation = excite(unknowns.body, self._source.drive, unknowns.mesh, laplace)
                to_bins = laplace.matrix(self._record.t, self._averages)
                self._syntheses[level] = _Synthesis(laplace, excitation, to_bins)
            synthesis = self._syntheses[level]
            self._latest = model, unknowns.wave(model, synthesis.excitation), synthesis
            self._tick()
        return self._latest[1:]

    def _at_release(self) -> tuple[Array | float, Array | float]:
        """What w0 adds to each reading, and the known jump of the rest at t = 0."""
        fields, record = self._source.drive.fields, self._record
        if self._quantity.is_flux:
            return 0.0, fields.initial_flux(record.sensors, record.faces)
        if self._quantity.order == 0:
            return fields.initial_displacement.at(record.sensors), 0.0
        return 0.0, fields.initial_velocity.at(record.sensors) if self._quantity.order == 1 else 0.0
