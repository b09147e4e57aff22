"""A record in time of a line, as a dataset: how much of it to fit, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.line import scaled_drive
from carleman_engine.instrument.observation import Instrument, Observation
from carleman_engine.instrument.onset import late_release
from carleman_engine.inversion.interfaces import Forward, Prediction, Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.line.budget import HIGHEST_FREQUENCY, LOWEST_BANDWIDTH, TOLERANCE
from carleman_engine.physics.line.records import Verdict
from carleman_engine.physics.line.time_forward import TimeForward
from carleman_engine.physics.line.unknowns import LineUnknowns
from carleman_engine.problem.document import Problem
from carleman_engine.records.bandwidth import bandwidth
from carleman_engine.records.traces import FluxTraces
from carleman_engine.waves.line.laplace import frequency_count
from carleman_engine.waves.line.model import Drive
from carleman_engine.waves.model import QUANTITIES

# Crossings that are fitted after most of the drive is in. Later echoes add cost and phase error.
FITTED_CROSSINGS = 8.0
# Bandwidth × duration. It bounds the frequencies to about 2,400.
MOST_PHASE = 4000.0


@dataclass(frozen=True)
class TimeRecord:
    instrument: Instrument
    drive: Drive
    activity: Activity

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
    def has_transmission(self) -> bool:
        return False

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.experiment.warnings

    @property
    def noise(self) -> dict[str, float | bool]:
        return self.experiment.noise_report()

    @property
    def duration(self) -> float:
        """Of the part that is fitted."""
        return min(self.experiment.duration, self.activity.strong + FITTED_CROSSINGS)

    @cached_property
    def bandwidth(self) -> float:
        record, used = self.experiment.record, self.experiment.record.t <= self.duration
        noise = (self.experiment.noise * ~self.experiment.is_clipped)[used]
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
        return self.activity.windows(self.duration)

    def datasets(
        self, unknowns: LineUnknowns, window: float, tolerance: float, tick: Tick
    ) -> list[Dataset[Forward]]:
        forward, whole = self._forward(unknowns, window, tick), self.experiment.record
        seen, size = (
            forward.observation,
            np.sqrt(np.mean(whole.flux[whole.t <= self.duration] ** 2)),
        )
        errors = ModelErrors(seen.noise_variance, float(size), tolerance)
        return [Dataset(forward, seen.data.ravel(), errors, seen.shares)]

    def calibration_errors(self, predictions: Iterator[Prediction]) -> Array:
        """A gain, and an offset."""
        values = next(predictions).values
        return np.array([values, np.full_like(values, np.sqrt(np.mean(values**2)))])

    def traces(self) -> FluxTraces:
        return self.instrument.traces(self.experiment.readings)

    def verdict(self, unknowns: LineUnknowns, model: Array, calibration: Calibration) -> Verdict:
        forward = self._forward(unknowns, self.duration, lambda: None)
        observation, samples = (
            forward.observation,
            forward.predict(model, calibration.values).samples,
        )
        fitted = observation.calibrated(samples, calibration)
        return Verdict(
            self.instrument.traces(observation.record, fitted),
            relative_misfit(fitted, observation.record.flux),
            tuple(observation.findings(samples, calibration)),
        )

    def delay(self, unknowns: LineUnknowns) -> float:
        """Against the wave of the reference, if it is more than a fit would find."""
        if self.instrument.response.delay is None:
            return 0.0
        forward = self._forward(
            unknowns, min(self.duration, self.activity.strong + 2), lambda: None
        )
        record, expected = forward.observation.record, forward.predict(unknowns.first_guess(), {})
        return late_release(record.t, record.flux, expected.samples)

    def with_problem(self, problem: Problem) -> Self:
        return replace(self, drive=scaled_drive(problem, self.experiment.scaling))

    def _forward(self, unknowns: LineUnknowns, window: float, tick: Tick) -> TimeForward:
        # Three bins to the shortest period lose next to nothing.
        observation = Observation(self.instrument, window, 2 / self.bandwidth, 1e-6)
        return TimeForward(observation, self.drive, self.bandwidth, unknowns, tick)
