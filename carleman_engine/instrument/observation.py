"""A record in time as data: its means over bins, and what its instrument may have added to them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.effect import CLEARLY, LIKELY, Finding
from carleman_engine.instrument.response import Response
from carleman_engine.instrument.sensor_faults import SENSOR_FAULTS, RecordScales, SensorFault
from carleman_engine.inversion.forward import Prediction
from carleman_engine.inversion.terms.term import Calibration, ChannelTerm, Term
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.records.binning import Bins
from carleman_engine.records.record import Record
from carleman_engine.records.traces import FluxTraces

# Shapes of one fault: in all channels together, and the fewest and the most in one.
SHAPES, FEWEST_SHAPES, MOST_SHAPES = 160, 6, 128
# Bounds the memory.
SAMPLES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Instrument:
    """Of one experiment."""

    experiment: Experiment
    number: int
    response: Response
    shapes: int = SHAPES

    @classmethod
    def of(cls, experiment: Experiment, number: int) -> Self:
        return cls(experiment, number, Response.of(experiment.problem, experiment.scaling, number))

    def traces(self, record: Record, fitted: Array | None = None) -> FluxTraces:
        """Of a part of the readings, in the user's units. They start at t = 0."""
        scaling, shown = self.experiment.scaling, record.t >= 0
        is_usable = fitted is not None and np.isfinite(fitted).all()
        return FluxTraces.thinned(
            record.t[shown] * scaling.time,
            scaling.user_points(record.sensors),
            record.flux[shown] * scaling.flux,
            fitted[shown] * scaling.flux if fitted is not None and is_usable else None,
            quantity=self.experiment.problem.measured or "flux",
        )


class _Fitted(NamedTuple):
    fault: SensorFault
    term: Term
    coefficients: Array
    deviations: Array
    """Both are sensors × coefficients."""


class Observation:
    """The data are bins of time × groups of sensors, flattened. A group is a channel."""

    def __init__(
        self, instrument: Instrument, duration: float, bin_duration: float, bin_distance: float
    ) -> None:
        self.instrument, experiment = instrument, instrument.experiment
        whole = experiment.readings
        least = int(np.searchsorted(whole.t, 0)) + 4
        used = max(least, int(np.searchsorted(whole.t, duration, side="right")))
        self.record = record = replace(whole, t=whole.t[:used], flux=whole.flux[:used])
        self.deviation = experiment.reading_noise[:used]
        self.bins = bins = Bins.of(record, bin_duration, bin_distance)
        self.data = bins.mean(record.flux)
        self.noise_variance = bins.variance_of_mean(self.deviation)
        self.shares = bins.counts.ravel() / (np.sum(record.flux**2) or 1.0)
        shapes = int(np.clip(instrument.shapes / self.data.shape[1], FEWEST_SHAPES, MOST_SHAPES))
        self._setting = RecordScales(
            scaling=experiment.scaling,
            peak=experiment.peak,
            noise=float(np.median(self.deviation)),
            first=float(record.t[0]),
            last=float(record.t[-1]),
            most_shapes=min(shapes, max(2, len(self.data) // 2)),
            highest=np.pi / bin_duration,
        )

    @cached_property
    def frequency(self) -> float:
        """The binned data's root mean square one, and at least that of the lowest mode."""
        steps = np.diff(self.bins.in_time @ self.record.t)[:, np.newaxis]
        rises = np.diff(self.data, axis=0) ** 2 - self.noise_variance[1:] - self.noise_variance[:-1]
        power = np.sum(np.var(self.data, axis=0)) * len(self.data)
        return float(np.sqrt(max(np.sum(rises / steps**2) / (power or 1.0), np.pi**2)))

    def prediction(self, samples: Array, error: Array) -> Prediction:
        return Prediction(
            values=self.bins.mean(samples).ravel(),
            error=self.bins.mean(error).ravel(),
            samples=samples,
            sample_error=error,
            misfit=relative_misfit(samples, self.record.flux),
            channels=self.data.shape[1],
        )

    def channel_terms(self, prediction: Prediction) -> list[ChannelTerm]:
        wave, found = prediction.values.reshape(self.data.shape), []
        for fault, term in self._faults(prediction.samples):
            columns = self._in_bins(fault, wave, self.bins.in_time)
            found.append(
                ChannelTerm(term, np.broadcast_to(columns, (*wave.shape, columns.shape[2])))
            )
        return found

    def calibrated(self, samples: Array, calibration: Calibration, t: Array | None = None) -> Array:
        """The predicted samples with what the sensors add. With `t`, they go on beyond these."""
        t, own = self.record.t if t is None else t, samples.copy()
        for fault, _, coefficients, _ in self._fit(samples[: len(self.record.t)], calibration):
            for first in range(0, len(t), SAMPLES_AT_ONCE):
                part = slice(first, first + SAMPLES_AT_ONCE)
                shapes = fault.shapes(t[part], samples[part]).transpose(1, 0, 2)
                own[part] += (shapes @ coefficients[:, :, np.newaxis])[:, :, 0].T
        return own

    def findings(self, samples: Array, calibration: Calibration) -> Iterator[Finding]:
        yield from self.instrument.response.findings(calibration)
        for fault, term, coefficients, deviations in self._fit(samples, calibration):
            if calibration.beliefs[term].presence < LIKELY:
                continue
            sizes, doubts = fault.size(coefficients), fault.size(deviations)
            for sensor, (size, doubt) in enumerate(
                zip(sizes.tolist(), doubts.tolist(), strict=True)
            ):
                yield Finding(
                    effect=fault.effect,
                    term=term,
                    sensor=sensor,
                    value=fault.shown(size),
                    deviation=doubt * fault.units.user,
                    size=size / fault.units.scaled,
                    is_clear=abs(size) > CLEARLY * doubt,
                    remark=fault.remark,
                    unit=fault.units.scaled,
                )

    def _faults(self, samples: Array) -> Iterator[tuple[SensorFault, Term]]:
        given, number = self.instrument.experiment.problem.calibration, self.instrument.number
        if given == "none":
            return
        floor = np.maximum(self.deviation, self._setting.noise or 1.0)
        residual = (self.record.flux - samples) / floor
        for kind in SENSOR_FAULTS:
            for fault in kind.suspected(self._setting, self.record.t, residual):
                if term := fault.effect.term(number, fault.units, given, fault.candidates):
                    is_certain = term.is_certain or bool(fault.unseen_frequency)
                    yield fault, replace(term, name=term.name + fault.label, is_certain=is_certain)

    def _in_bins(self, fault: SensorFault, wave: Array, in_time: sparse.csr_array) -> Array:
        if fault.is_smooth:
            return fault.shapes(in_time @ self.record.t, wave)
        shapes = fault.shapes(self.record.t, self.record.flux)[:, 0]
        return np.asarray(in_time @ shapes)[:, np.newaxis]

    def _fit(self, samples: Array, calibration: Calibration) -> list[_Fitted]:
        """For each single sensor, by a ridge regression at the scales that the channels gave."""
        if not np.isfinite(samples).all():
            return []
        faults = [pair for pair in self._faults(samples) if pair[1] in calibration.beliefs]
        faults = [(fault, term) for fault, term in faults if calibration.scale(term)]
        if not faults:
            return []
        in_time, in_space = self.bins.in_time, self.bins.in_space
        if quickest := max(fault.unseen_frequency for fault, _ in faults):
            in_time = Bins.of(self.record, 1 / quickest, 1.0).in_time
        wave, left = in_time @ samples, in_time @ (self.record.flux - samples)
        channel_of = np.empty(wave.shape[1], dtype=np.int64)
        channel_of[in_space.indices] = np.repeat(
            np.arange(in_space.shape[0]), np.diff(in_space.indptr)
        )
        parts = [
            self._in_bins(fault, wave, in_time) * calibration.scale(term) for fault, term in faults
        ]
        columns = np.concatenate([np.broadcast_to(p, (*wave.shape, p.shape[2])) for p in parts], 2)
        variance = in_time.power(2) @ self.deviation**2 + (1e-7 * self._setting.peak) ** 2
        weighted = (columns / variance[:, :, np.newaxis]).transpose(1, 2, 0)
        gram = weighted @ columns.transpose(1, 0, 2)
        gram += np.eye(gram.shape[1]) * (1 + 1e-10 * gram)
        found = np.linalg.solve(gram, weighted @ left.T[:, :, np.newaxis])[:, :, 0]
        ends, fitted = np.cumsum([part.shape[2] for part in parts])[:-1], []
        doubts = np.split(np.sqrt(np.abs(np.linalg.inv(gram).diagonal(0, 1, 2))), ends, axis=1)
        for (fault, term), own, doubt in zip(faults, np.split(found, ends, 1), doubts, strict=True):
            scale, shared = calibration.scale(term), calibration.beliefs[term].deviation
            # The channel's own deviation also holds what the field leaves open.
            is_same = shared.shape == (in_space.shape[0], own.shape[1])
            least = shared[channel_of] if is_same else np.median(shared)
            fitted.append(_Fitted(fault, term, scale * own, np.maximum(scale * doubt, least)))
        return fitted
