"""The clock and the bandwidth of an instrument: what it reads at t is (h ∗ wave)(t − shift).

Before the release the wave stands still, and the filter has settled on it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy import fft
from scipy import sparse

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.effect import CLEARLY, LIKELY, Effect, EffectUnits, Finding
from carleman_engine.inversion.terms.term import Calibration, Term, Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.filters import fast_length
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.problem.document import Problem
from carleman_engine.problem.instrument import SensorResponse

DELAY = Effect(
    "delay", 5e-4, 0.05, 2e-3, 0.075, "the trigger, or give `time_zero`", may_be_late=True
)
"""In crossings. It includes the lag of a fitted filter, which the data cannot tell from it."""


@dataclass(frozen=True)
class LowPass:
    """A Butterworth filter of time constant τ. Beside its lag it changes a signal by τ^(order + 1),
    so that power is the term's value.
    """

    order: int

    @property
    def effect(self) -> Effect:
        least, largest, notable, gross = np.array([2e-3, 0.04, 2e-3, 0.3]) ** (self.order + 1)
        advice = "the sensor's and the amplifier's bandwidth, or give `sensor_response`"
        return Effect("bandwidth", least, largest, notable, gross, advice, is_positive=True)

    def time_constant(self, value: float) -> float:
        return float(max(value, 0) ** (1 / (self.order + 1)))

    def lag(self, value: float) -> float:
        return self.time_constant(value) / math.sin(np.pi / (2 * self.order))


# Any other smooth roll-off is near a product of these two.
FILTERS = (LowPass(1), LowPass(2))
# The filter's kernel reaches so many levels into the future, as it is band-limited.
_REACH = 24
# The wrapped tail of a slow filter is damped by exp(−this).
_DECAY = 9.0
_MOST_KEPT_SAMPLES = 20_000


def _cubic(times: bytes, shift: float, step: float, count: int) -> sparse.csr_array:
    return cubic_matrix(np.clip(np.frombuffer(times) - shift, 0, step * count), step, count)


# A fit reads the same times again and again.
_kept_cubic = lru_cache(8)(_cubic)


def butterworth(s: ComplexArray, order: int) -> ComplexArray:
    """The low-pass with its corner at |s| = 1."""
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return np.asarray(1 / np.prod(s[:, np.newaxis] - poles, axis=1))


@dataclass(frozen=True)
class Response:
    known: SensorResponse | None
    time: float
    """The user's units in a crossing."""
    delay: Term | None
    filters: dict[Term, LowPass]

    @classmethod
    def of(cls, problem: Problem, scaling: Scaling, experiment: int) -> Self:
        given, filters = problem.calibration, {}
        if not (problem.sensor_response and problem.sensor_response.lowpass):
            for low_pass in FILTERS:
                if term := low_pass.effect.term(experiment, EffectUnits(1.0, 1.0), given):
                    filters[replace(term, name=f"{term.name}_{low_pass.order}")] = low_pass
        delay = DELAY.term(experiment, EffectUnits(1.0, scaling.time), given)
        return cls(problem.sensor_response, scaling.time, delay, filters)

    def allowing(self, release: float) -> Self:
        """For a release that seems to be this late."""
        if self.delay is None or self.delay.is_certain:
            return self
        return replace(self, delay=replace(self.delay, largest=max(self.delay.largest, release)))

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*filter(None, [self.delay]), *self.filters)

    @property
    def resting_gain(self) -> float:
        return float(not (self.known and self.known.highpass))

    def shift(self, values: Values) -> float:
        if self.delay is None:
            return 0.0
        lags = (low_pass.lag(values.get(term, 0.0)) for term, low_pass in self.filters.items())
        return values.get(self.delay, 0.0) - sum(lags)

    def is_filtered(self, values: Values) -> bool:
        return self.known is not None or any(term in values for term in self.filters)

    def other_filter(self, calibration: Calibration) -> Values | None:
        """The same corner in the other order, if one filter was found. No step leads there."""
        found = [term for term in self.filters if calibration.presence(term) >= LIKELY]
        if len(found) != 1:
            return None
        time_constant = self.filters[found[0]].time_constant(calibration.value(found[0]))
        return {
            term: time_constant ** (low_pass.order + 1) * (term not in found)
            for term, low_pass in self.filters.items()
        }

    def transfer(self, s: ComplexArray, values: Values) -> ComplexArray:
        gain = np.ones_like(s)
        for term, low_pass in self.filters.items():
            if term in values:
                gain *= butterworth(s * low_pass.time_constant(values[term]), low_pass.order)
        if known := self.known:
            if known.lowpass:
                gain *= butterworth(s / (2 * np.pi * self.time * known.lowpass), known.order)
            if known.highpass:
                gain *= butterworth(2 * np.pi * self.time * known.highpass / s, known.order)
        return gain

    def rows(self, read: Callable[[Values], Array], values: Values) -> list[Array]:
        """The derivative of `read` in each term, by differences wide enough to span a kink."""
        rows, here = [], read(values) if self.filters else 0.0
        if self.delay:
            now, step = values.get(self.delay, 0.0), DELAY.least
            later, earlier = (read({**values, self.delay: now + way}) for way in (step, -step))
            rows.append((later - earlier) / (2 * step))
        for term, low_pass in self.filters.items():
            now = values.get(term, 0.0)
            step = max(0.05 * now, (2 * low_pass.time_constant(term.least)) ** (low_pass.order + 1))
            rows.append((read({**values, term: now + step}) - here) / step)
        return rows

    def read(self, levels: Array, step: float, t: Array, values: Values) -> Array:
        """From a wave at even steps from its release, levels × sensors, to the readings at t."""
        if self.is_filtered(values):
            gain, growth, size = self._kernel(len(levels), step, values)
            moved = np.pad(levels - levels[0], ((0, _REACH), (0, 0)), mode="edge")
            spectrum = fft.rfft(moved.T / growth, size) * gain
            moved = (fft.irfft(spectrum, size)[:, : len(growth)] * growth).T
            levels = self.resting_gain * levels[0] + moved[: len(levels)]
        return np.asarray(self._sampling(t, step, len(levels), values) @ levels)

    def matrix(
        self, averages: sparse.csr_array, t: Array, step: float, count: int, values: Values
    ) -> Array | sparse.csr_array:
        """Averages × levels: those of `read`, for a change of the wave that is 0 at the release."""
        rows = averages @ self._sampling(t, step, count, values)
        if not self.is_filtered(values):
            return rows
        gain, growth, size = self._kernel(count, step, values)
        spectrum = fft.rfft(rows.toarray() * growth[:count], size) * gain.conj()
        filtered = fft.irfft(spectrum, size)[:, : len(growth)] / growth
        filtered[:, count - 1] = filtered[:, count - 1 :].sum(axis=1)
        return np.ascontiguousarray(filtered[:, :count])

    def findings(self, calibration: Calibration) -> Iterator[Finding]:
        values = {term: calibration.value(term) for term in self.terms}
        likely = {
            term: belief.deviation.item()
            for term in self.terms
            if (belief := calibration.beliefs.get(term)) and belief.presence >= LIKELY
        }
        lag_doubt = 0.0
        for term, low_pass in self.filters.items():
            if term not in likely or values[term] <= 0:
                del values[term]
                continue
            share = likely[term] / values[term] / (low_pass.order + 1)
            lag_doubt = math.hypot(lag_doubt, share * low_pass.lag(values[term]))
            corner = 1 / (2 * np.pi * self.time * low_pass.time_constant(values[term]))
            is_clear, remark = values[term] > CLEARLY * likely[term], f"of order {low_pass.order}"
            yield Finding(
                low_pass.effect, term, None, corner, share * corner, values[term], is_clear, remark
            )
        if self.delay in likely:
            shift, doubt = self.shift(values), math.hypot(likely[self.delay], lag_doubt)
            shown, is_clear = (shift * self.time, doubt * self.time), abs(shift) > CLEARLY * doubt
            yield Finding(DELAY, self.delay, None, *shown, shift, is_clear)

    def _sampling(self, t: Array, step: float, count: int, values: Values) -> sparse.csr_array:
        make = _kept_cubic if len(t) <= _MOST_KEPT_SAMPLES else _cubic
        return make(np.asarray(t, float).tobytes(), self.shift(values), step, count)

    def _kernel(self, count: int, step: float, values: Values) -> tuple[ComplexArray, Array, int]:
        """The gain along s = σ + iω, exp(σ t) at each level, and the length of the transform."""
        size = 2 * fast_length(3 * (count + _REACH) // 2)
        decay, share = _DECAY / (size * step), np.linspace(0, 1, size // 2 + 1)
        gain = self.transfer(decay + 1j * np.pi / step * share, values)
        # A gain that is real at the highest frequency keeps the kernel short.
        kept = np.cos(np.pi / 2 * np.clip(2 * share - 1, 0, 1)) ** 2
        gain = kept * gain + (1 - kept) * abs(gain[-1])
        return gain, np.exp(decay * step * np.arange(count + _REACH)), size
