"""A record in time at the near end: of a wave sent into a port, of a blow, or of ρ after a step."""

from typing import Any, Literal

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.line import scaled_drive
from carleman_engine.instrument.observation import Instrument
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.sections.drive import UnknownDrive
from carleman_engine.physics.sections.hypothesis import Number
from carleman_engine.physics.sections.reading import (
    DELAY,
    GAIN,
    TOLERANCE,
    USUAL_DELAY,
    USUAL_GAIN,
    Reading,
)
from carleman_engine.records.bandwidth import bandwidth
from carleman_engine.records.binning import Bins
from carleman_engine.records.reflectometry import after_step
from carleman_engine.records.traces import FluxTraces
from carleman_engine.unknowns.unknown import DEVIATIONS
from carleman_engine.waves.line.laplace import LaplaceGrid
from carleman_engine.waves.model import QUANTITIES

OFFSET, BLUR, FIRST_SPLINE = range(2, 5)
"""Among the dials. The drive is blurred by exp(blur · s²): a Gaussian, of variance 2 · blur."""
# Of the record's peak.
USUAL_OFFSET = 0.02
# In radians of the bandwidth, a Gaussian edge is about this wide. A stated drive may be blurred by
# the second number more or less than was said.
EDGE, USUAL_BLUR = 2.5, 0.5
# It costs next to nothing, and keeps the filter's ringing short beside a crossing.
LOWEST_BANDWIDTH = 60.0
# In radians of the bandwidth, on either side of an edge. Less would blur its spectrum.
EDGE_SPAN = 60.0
# Steps to half of the shortest period. The record holds only noise where fewer would err.
OVERSAMPLING = 3
# Of a fitted drive.
SHOWN_SAMPLES = 400

NearEnd = Literal["port", "free", "absorbing", "reflection"]
_STRUCK = ("free", "absorbing")


class TraceReading(Reading):
    ports, orders = 1, (0, 1)

    def __init__(self, experiment: Experiment, near_end: NearEnd) -> None:
        self._experiment, self._near_end, problem = experiment, near_end, experiment.problem
        self._instrument, self._is_blow = Instrument.of(experiment, 0), near_end in _STRUCK
        self.warnings, self.samples = experiment.warnings, (record := experiment.record).size
        t, order = record.t, QUANTITIES[problem.measured or "value"].order - self._is_blow
        self.bandwidth = _bandwidth(experiment)
        self.middle_frequency = self.bandwidth / 4
        # Three bins to the shortest period lose next to nothing.
        self._bins = bins = Bins.of(record, 2 / self.bandwidth, 1.0)
        self.data, self._variance = bins.mean(record.flux), bins.variance_of_mean(experiment.noise)
        self._laplace = laplace = LaplaceGrid(t[-1], self.bandwidth, oversampling=OVERSAMPLING)
        self.s, self._reading = laplace.s, bins.in_time @ laplace.reading(t)
        self._sensor = self.s**order * self._instrument.response.transfer(self.s, {})

        is_free, held = problem.calibration != "none", Number.held(0.0)
        gain = Number.about(0.0, is_free * USUAL_GAIN)
        offset = Number.about(0.0, is_free * USUAL_OFFSET * experiment.peak)
        self._drive: UnknownDrive | None = None
        if problem.has_unknown_drive:
            direct = _integrated(t, record.flux[:, 0], order) * (1 + (near_end == "absorbing"))
            self._drive = drive = UnknownDrive.of(
                t, direct, self.bandwidth, self.pointer, is_blow=self._is_blow
            )
            self._spectra, self.is_drive_known = drive.spectra(self.s), False
            self.dials, onset = [held, held, offset, held, *drive.numbers], drive.middle
            self.nearest = drive.width
        elif near_end == "reflection":
            self._spectra, blur = 1 / self.s[np.newaxis], (EDGE / self.bandwidth) ** 2 / 2
            edge = Number.about(blur, blur, low=0.0)
            self.dials, onset = [gain, held, offset, edge, Number.held(1.0)], 0.0
        else:
            stated = scaled_drive(problem, experiment.scaling)
            signal = stated.pulses[0][1] if self._is_blow else stated.incident[0]
            self._spectra, rise = laplace.transform(signal)[np.newaxis], np.abs(signal(t))
            delay = Number.about(0.0, is_free * USUAL_DELAY / self.bandwidth)
            edge = Number.about(0.0, is_free * (USUAL_BLUR / self.bandwidth) ** 2)
            self.dials = [gain, delay, offset, edge, Number.held(1.0)]
            onset = float(t[np.argmax(rise >= rise.max() / 2)])
        self.reach = (t[-1] - onset) / 2

    @property
    def has_stated_drive(self) -> bool:
        return self.is_drive_known and self._near_end != "reflection"

    @property
    def pointer(self) -> str:
        """To the drive."""
        return "/problem/pulses/0/signal" if self._is_blow else "/problem/incident/x_low"

    def predict(self, scattering: ComplexArray, dials: Array) -> Array:
        return np.asarray(
            self._in_bins(self._wave(scattering, dials)[np.newaxis])[0] + dials[OFFSET]
        )

    def along(self, scattering: ComplexArray, dials: Array, changes: ComplexArray) -> Array:
        return self._in_bins(changes[:, :, 0] * self._by_reflection(scattering, dials))

    def dial_rows(self, scattering: ComplexArray, dials: Array) -> Array:
        wave, passed = (
            self._wave(scattering, dials),
            self._near(scattering)[0] * self._passed(dials),
        )
        spectra = [wave / (1 + dials[GAIN]), -self.s * wave, 0 * wave, self.s**2 * wave]
        rows = self._in_bins(np.vstack([*spectra, self._spectra * passed]))
        rows[OFFSET] = 1
        return rows

    def pulled_back(self, scattering: ComplexArray, dials: Array, pull: Array) -> ComplexArray:
        weights = self._laplace.transposed(self._reading.T @ pull)
        return (weights * self._by_reflection(scattering, dials))[:, np.newaxis]

    def noise_variance(self, residual: Array) -> Array:
        return self._variance

    def noise_report(self, variance: Array) -> dict[str, float | bool]:
        return self._experiment.noise_report()

    def traces(self, solved: tuple[ComplexArray, Array] | None = None) -> tuple[FluxTraces, float]:
        record, fitted, misfit = self._experiment.record, None, 1.0
        if solved:
            spectrum = self._wave(*solved)[:, np.newaxis]
            fitted = self._laplace.to_times(spectrum, record.t)[0] + solved[1][OFFSET]
            misfit = relative_misfit(fitted, record.flux)
        return self._instrument.traces(record, fitted), misfit

    def plain_reflection(self, x: Array, dials: Array) -> Array | None:
        record = self._experiment.record
        if self._near_end == "reflection":
            return np.asarray(np.interp(2 * x, record.t, record.flux[:, 0], right=np.nan))
        if self._is_blow or self._experiment.problem.measured != "value":
            return None
        sent = self.predict(np.zeros((len(self.s), 1), dtype=complex), dials) - dials[OFFSET]
        return after_step(self._bins.in_time @ record.t, self.data[:, 0] - dials[OFFSET], sent, x)

    def signals(self, dials: Array, errors: Array) -> list[dict[str, Any]]:
        if self._drive is None:
            return []
        knots, scaling = self._drive.knots, self._experiment.scaling
        t = np.linspace(max(knots[0], 0), min(knots[-1], self._experiment.duration), SHOWN_SAMPLES)
        unit = scaling.length / scaling.time**2 if self._is_blow else 1.0
        shapes = unit * self._laplace.to_times(self._spectra.T, t)[0]
        values = shapes @ dials[FIRST_SPLINE:]
        half_width = DEVIATIONS * np.linalg.norm(shapes @ errors[:, FIRST_SPLINE:].T, axis=1)
        arrays = t * scaling.time, values, values - half_width, values + half_width
        named = zip(("t", "values", "lower", "upper"), arrays, strict=True)
        return [{"pointer": self.pointer} | {name: array.tolist() for name, array in named}]

    def _near(self, scattering: ComplexArray) -> tuple[ComplexArray, ComplexArray | float]:
        """What the near end makes of a unit drive, and its derivative in the reflection R."""
        reflection = scattering[:, 0]
        if self._near_end == "free":
            return (1 + reflection) / (1 - reflection), 2 / (1 - reflection) ** 2
        share = 0.5 if self._near_end == "absorbing" else 1.0
        return share * (reflection + (self._near_end != "reflection")), share

    def _passed(self, dials: Array) -> ComplexArray:
        shift = self.s * (self.s * dials[BLUR] - dials[DELAY])
        return np.asarray((1 + dials[GAIN]) * np.exp(shift) * self._sensor)

    def _wave(self, scattering: ComplexArray, dials: Array) -> ComplexArray:
        drive = dials[FIRST_SPLINE:] @ self._spectra
        return np.asarray(drive * self._passed(dials) * self._near(scattering)[0])

    def _by_reflection(self, scattering: ComplexArray, dials: Array) -> ComplexArray:
        drive = dials[FIRST_SPLINE:] @ self._spectra
        return np.asarray(drive * self._passed(dials) * self._near(scattering)[1])

    def _in_bins(self, spectra: ComplexArray) -> Array:
        """k × frequencies in, k × m out."""
        return np.ascontiguousarray((self._reading @ self._laplace.damped(spectra).T).T)


def _bandwidth(experiment: Experiment) -> float:
    """In a long record the sharpest edge is lost among the noise, so it is also looked at alone."""
    t, values = experiment.record.t, experiment.record.flux
    noise, edge = (
        experiment.noise * ~experiment.is_clipped,
        int(np.abs(np.diff(values[:, 0])).argmax()),
    )
    found, reach = bandwidth(t, values, noise, TOLERANCE), len(t) // 4
    while reach * np.mean(np.diff(t)) * found > EDGE_SPAN:
        near = slice(max(edge - reach, 0), edge + reach)
        found = max(found, bandwidth(t[near], values[near], noise[near], TOLERANCE))
        reach //= 4
    return max(found, LOWEST_BANDWIDTH)


def _integrated(t: Array, values: Array, times: int) -> Array:
    """So many times in t. −1 differentiates."""
    for _ in range(times):
        values = np.cumsum((values - np.median(values)) * np.gradient(t))
    return np.asarray(np.gradient(values, t)) if times < 0 else values
