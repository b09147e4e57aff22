"""What a sensor may add to the wave. Each sensor has coefficients of its own."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.effect import Effect, EffectUnits
from carleman_engine.instrument.hum import find_hum
from carleman_engine.numerics.arrays import Array


class RecordScales(NamedTuple):
    """Of one record, in scaled units."""

    scaling: Scaling
    peak: float
    noise: float
    """The usual deviation of a sample."""
    first: float
    last: float
    """The times that are fitted."""
    most_shapes: int
    """That one fault may have for each sensor."""
    highest: float
    """The angular frequency up to which the fit's averages show the record."""


class SensorFault(ABC):
    """Sizes are shares of the record's peak, unless `units` says otherwise."""

    effect: Effect
    is_smooth = True
    """Whether its mean over a bin is its value in the middle."""
    label = ""
    """Tells it from others of the same effect."""
    candidates = 1.0
    unseen_frequency = 0.0
    """Its own, if the fit's averages hide it. Then the samples have shown it, and give its size."""

    def __init__(self, setting: RecordScales) -> None:
        self.setting = setting

    @classmethod
    def suspected(cls, setting: RecordScales, t: Array, residual: Array) -> list[Self]:
        return [cls(setting)]

    @abstractmethod
    def shapes(self, t: Array, wave: Array) -> Array:
        """Times × sensors × coefficients, or times × 1 × coefficients if all sensors are alike."""

    @property
    def units(self) -> EffectUnits:
        return EffectUnits(self.setting.peak, self.setting.scaling.flux)

    def size(self, coefficients: Array) -> Array:
        """Sensors × coefficients in, one number for each sensor out."""
        return coefficients[:, 0]

    def shown(self, size: float) -> float:
        return size * self.units.user

    @property
    def remark(self) -> str:
        return ""


class Gain(SensorFault):
    effect = Effect(
        "gain", 2e-3, 0.06, 5e-3, 0.2, "the sensor's calibration and flux_scale", is_factor=True
    )

    def shapes(self, t: Array, wave: Array) -> Array:
        return wave[:, :, np.newaxis]

    @property
    def units(self) -> EffectUnits:
        return EffectUnits(1.0, 1.0)

    def shown(self, size: float) -> float:
        return 1 + size


class Offset(SensorFault):
    effect = Effect("offset", 5e-4, 0.04, 1e-3, 0.15, "the sensor's zero")

    def shapes(self, t: Array, wave: Array) -> Array:
        return np.ones((len(t), 1, 1))


class Drift(SensorFault):
    """Its sizes are of the change over the record."""

    effect = Effect("drift", 5e-4, 0.03, 2e-3, 0.06, "the sensor's temperature and its coupling")

    def shapes(self, t: Array, wave: Array) -> Array:
        return t.reshape(-1, 1, 1)

    @property
    def units(self) -> EffectUnits:
        scaling = self.setting.scaling
        return EffectUnits(self.setting.peak / self.setting.last, scaling.flux / scaling.time)


class Hum(SensorFault):
    effect = Effect("hum", 3e-4, 0.03, 1e-3, 0.15, "the grounding and the shielding", is_noise=True)
    is_smooth = False
    frequency: float
    """In radians for each crossing."""
    # A record with far less noise than this share of its tone was not made by an instrument.
    LEAST_NOISE = 3e-3

    @classmethod
    def suspected(cls, setting: RecordScales, t: Array, residual: Array) -> list[Self]:
        found: list[Self] = []
        if setting.noise < cls.LEAST_NOISE * cls.effect.least * setting.peak:
            return found
        for number, frequency in enumerate(find_hum(t, residual)):
            hum = cls(setting)
            hum.frequency, hum.label, hum.candidates = frequency, str(number), len(t) / 2
            if frequency > setting.highest:
                amplitude = 2 * np.abs(np.exp(-1j * frequency * t) @ residual) / len(t)
                size = float(np.sqrt(np.mean(amplitude**2))) * setting.noise / setting.peak
                if (size := min(size, cls.effect.largest)) > cls.effect.notable:
                    hum.effect = replace(cls.effect, least=size, largest=size)
                    hum.unseen_frequency = frequency
            found.append(hum)
        return found

    def shapes(self, t: Array, wave: Array) -> Array:
        """The last two let the frequency be a little off."""
        first, last = self.setting.first, self.setting.last
        waves = np.column_stack([np.cos(self.frequency * t), np.sin(self.frequency * t)])
        slope = np.clip((t - first) / (last - first), 0, 1) - 0.5
        return np.hstack([waves, slope[:, np.newaxis] * waves])[:, np.newaxis]

    def size(self, coefficients: Array) -> Array:
        return np.hypot(coefficients[:, 0], coefficients[:, 1])

    @property
    def remark(self) -> str:
        return f"at a frequency of {self.frequency / (2 * np.pi * self.setting.scaling.time):.4g}"


class SlowNoise(SensorFault):
    """A stationary process with the spectrum 1 / (1 + ω² τ²), as a sum of cosines."""

    effect = Effect(
        "slow_noise", 1e-4, 0.01, 3e-4, 0.02, "the sensor's mounting and its filter", is_noise=True
    )
    # τ in crossings: a wander over the whole record, and noise as quick as a field's detail.
    MEMORIES = (0.5, 0.05)
    # Beyond this frequency, noise counts as white.
    HIGHEST = 160.0
    # Slow noise is at most this many times the white noise, or what the field has left of it.
    OVER_SEEN = 30.0
    # In more sensors than the two ends of a line, no field mimics it.
    FEW_SENSORS = 2
    memory: float

    @classmethod
    def suspected(cls, setting: RecordScales, t: Array, residual: Array) -> list[Self]:
        seen = setting.noise / setting.peak
        if residual.shape[1] <= cls.FEW_SENSORS and np.isfinite(residual).all():
            left = seen * float(np.std(residual))
            # Less may be the grid's own error.
            seen = max(seen, left) if left > cls.effect.notable else seen
        largest = min(cls.effect.largest, cls.OVER_SEEN * seen)
        found = []
        for memory in cls.MEMORIES if largest > cls.effect.least else ():
            noise = cls(setting)
            noise.effect = replace(cls.effect, least=largest / 100, largest=largest)
            noise.memory, noise.label = memory, str(memory)
            found.append(noise)
        return found

    def shapes(self, t: Array, wave: Array) -> Array:
        first, last = self.setting.first, self.setting.last
        phases = np.outer(t - first, self._frequencies)
        return np.asarray(np.cos(phases) * self._amplitudes * (t <= last)[:, None])[:, np.newaxis]

    def size(self, coefficients: Array) -> Array:
        return np.asarray(np.linalg.norm(coefficients * self._amplitudes, axis=1) / math.sqrt(2))

    @property
    def _frequencies(self) -> Array:
        lowest = np.pi / (self.setting.last - self.setting.first)
        highest = min(self.HIGHEST, 10 / self.memory)
        count = int(np.clip(highest / lowest, 2, self.setting.most_shapes))
        return lowest * np.arange(count, dtype=np.float64)

    @property
    def _amplitudes(self) -> Array:
        spectrum = 1 / (1 + (self._frequencies * self.memory) ** 2)
        return np.asarray(np.sqrt(2 * spectrum / spectrum.sum()))


SENSOR_FAULTS: tuple[type[SensorFault], ...] = (Gain, Offset, Drift, Hum, SlowNoise)
