"""A record in time of a line, as a dataset: how much of it to fit, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.diagnostics.causes import likely_cause
from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.line import scaled_drive
from carleman_engine.instrument.observation import Instrument, Observation
from carleman_engine.instrument.onset import late_release, released_at
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.levels import HIGHEST_FREQUENCY, LOWEST_BANDWIDTH, TOLERANCE
from carleman_engine.physics.line.records import band_cut
from carleman_engine.physics.line.time_forward import TimeForward
from carleman_engine.pipeline.state import RecordFit
from carleman_engine.problem.document import Problem
from carleman_engine.records.bandwidth import bandwidth
from carleman_engine.records.reflectometry import after_step
from carleman_engine.records.traces import FluxTraces
from carleman_engine.waves.line.laplace import frequency_count
from carleman_engine.waves.line.model import Drive
from carleman_engine.waves.model import QUANTITIES

# Crossings that are fitted after most of the drive is in. Later echoes add cost and phase error.
FITTED_CROSSINGS = 8.0
# Bandwidth × duration. It bounds the frequencies to about 2,400.
MOST_PHASE = 4000.0
# A record that reaches this many times the fitted band loses more than its faint tail.
BEYOND = 3


@dataclass(frozen=True)
class TimeRecord:
    instrument: Instrument
    drive: Drive
    activity: Activity

    has_transmission, drives = False, 1

    @classmethod
    def of(cls, experiment: Experiment, number: int, incident_noise: float) -> Self:
        """`incident_noise` is that of a recorded incident wave, which the model passes on."""
        drive = scaled_drive(experiment.problem, experiment.scaling)
        signals = [*drive.incident.values(), *(signal for _, signal in drive.pulses)]
        activity = Activity.of(drive.fields, signals, experiment.record.t)
        record = cls(Instrument.of(experiment, number), drive, activity)
        if not incident_noise:
            return record
        # An end passes on up to twice the incident wave, and each derivative scales it by ω.
        quantity = QUANTITIES[experiment.problem.measured or "flux"]
        gain = 1.5 * record.middle_frequency ** (quantity.order + quantity.is_flux)
        noisier = replace(experiment, passed_on_noise=gain * incident_noise)
        return cls(Instrument.of(noisier, number), drive, activity)

    @property
    def experiment(self) -> Experiment:
        return self.instrument.experiment

    @property
    def samples(self) -> int:
        return self.experiment.record.size

    @property
    def warnings(self) -> tuple[Notice, ...]:
        is_cut = self._own_bandwidth > BEYOND * self.bandwidth
        hertz = self.bandwidth / (2 * np.pi * self.experiment.scaling.time)
        return self.experiment.warnings + band_cut(hertz) * is_cut

    @property
    def noise(self) -> dict[str, float | bool]:
        return self.experiment.noise_report()

    @property
    def duration(self) -> float:
        """Of the part that is fitted."""
        return min(self.experiment.duration, self.activity.strong + FITTED_CROSSINGS)

    @cached_property
    def _own_bandwidth(self) -> float:
        record, used = self.experiment.record, self.experiment.record.t <= self.duration
        noise = (self.experiment.noise * ~self.experiment.is_clipped)[used]
        return bandwidth(record.t[used], record.flux[used], noise, TOLERANCE)

    @property
    def bandwidth(self) -> float:
        highest = min(HIGHEST_FREQUENCY, MOST_PHASE / self.duration)
        return min(max(self._own_bandwidth, LOWEST_BANDWIDTH), highest)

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
        return self.activity.windows(self.duration)

    def datasets(
        self, line: LineBody, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        forward = self._forward(line, window, tick)
        seen, size = forward.observation, self.experiment.size_until(self.duration)
        errors = ModelErrors(seen.noise_variance, size, tolerance)
        return [Dataset(forward, seen.data.ravel(), errors, seen.shares)]

    def calibration_errors(self, predictions: Iterator[Prediction]) -> Array:
        """A gain, and an offset."""
        values = next(predictions).values
        return np.array([values, np.full_like(values, np.sqrt(np.mean(values**2)))])

    def traces(self) -> FluxTraces:
        return self.instrument.traces(self.experiment.readings)

    def fit(
        self, line: LineBody, model: Array, calibration: Calibration, remainder: Remainder
    ) -> RecordFit:
        forward = self._forward(line, self.duration, lambda: None)
        seen, samples = forward.observation, forward.predict(model, calibration.values).samples
        fitted = seen.calibrated(samples, calibration)
        if remainder.share >= remainder.usable:
            remainder = remainder._replace(
                cause=likely_cause(self.experiment, seen.record, samples)
            )
        return RecordFit(
            self.instrument.traces(seen.record, fitted),
            relative_misfit(fitted, seen.record.flux),
            remainder,
            tuple(seen.findings(samples, calibration)),
        )

    def allowing(self, delay: float) -> tuple[Self, Values]:
        (instrument,), calibration = released_at([self.instrument], [delay])
        return replace(self, instrument=instrument), calibration.values

    def plain_reflection(self, x: Array) -> Array | None:
        record, is_value = self.experiment.record, self.experiment.problem.measured == "value"
        if not (is_value and list(self.drive.incident) == [0] and record.sensors[0, 0] == 0):
            return None
        return after_step(record.t, record.flux[:, 0], self.drive.incident[0](record.t), x)

    def delay(self, line: LineBody, model: Array) -> float:
        if self.instrument.response.delay is None:
            return 0.0
        forward = self._forward(line, min(self.duration, self.activity.strong + 2), lambda: None)
        record, expected = forward.observation.record, forward.predict(model, {})
        return late_release(record.t, record.flux, expected.samples)

    def with_problem(self, problem: Problem) -> Self:
        return replace(self, drive=scaled_drive(problem, self.experiment.scaling))

    def _forward(self, line: LineBody, window: float, tick: Tick) -> TimeForward:
        # Three bins to the shortest period lose next to nothing.
        observation = Observation(self.instrument, window, 2 / self.bandwidth, 1e-6)
        return TimeForward(observation, self.drive, self.bandwidth, line, tick)
