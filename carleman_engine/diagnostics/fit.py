"""Judge a field against its record in time, so that a wrong answer carries a warning."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carleman_engine.diagnostics.causes import likely_cause
from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.inversion.model_error import correlation_length
from carleman_engine.numerics.arrays import Array
from carleman_engine.records.binning import Bins
from carleman_engine.records.record import Record

# Averaging this widely removes the noise and the finest detail, and leaves what is systematic.
BIN_DURATION = 0.05
BIN_DISTANCE = 0.1


@dataclass(frozen=True)
class Comparison:
    """The arrays are samples × sensors."""

    record: Record
    noise: Array
    fitted: Array
    error: Array
    """Of the solver."""
    tolerance: float
    """The share of the record that a right answer may miss, as data and grid have errors too."""
    duration: float
    """Late in a long record, the slightest error has grown into one of phase, and is not judged."""
    changes: tuple[Array, ...] = ()
    """What other known fields, as likely as the given ones, would change."""
    wave: Array | None = None
    """`fitted` without what the sensors were found to add, which may hide a cause."""

    @cached_property
    def ratio(self) -> float:
        """Of the residual's mean square to what is allowed."""
        return float(np.mean(self._standard**2))

    @property
    def is_explained(self) -> bool:
        """An estimate of the noise may be a fifth off, and chance adds five of its deviations."""
        return self.ratio <= 1.2 + 5 * math.sqrt(2 / self._standard.size)

    def remainder(self, experiment: Experiment, usable: float = 0.0) -> Remainder:
        if self.is_explained:
            return Remainder()
        power = np.mean(self._mean(self.fitted - self.record.flux) ** 2) * (1 - 1 / self.ratio)
        share = float(np.sqrt(power / np.mean(self._mean(self.record.flux) ** 2)))
        wave = self.fitted if self.wave is None else self.wave
        return Remainder(share, usable, likely_cause(experiment, self.record, wave))

    @property
    def persistence(self) -> float:
        """The bins of time over which the residual stays alike."""
        return correlation_length(self._standard)

    @cached_property
    def _bins(self) -> Bins:
        return Bins.of(self.record, BIN_DURATION, BIN_DISTANCE)

    @cached_property
    def _judged(self) -> slice:
        times = self._bins.in_time @ self.record.t
        return slice(max(1, int(np.count_nonzero(times <= self.duration))))

    def _mean(self, samples: Array) -> Array:
        return self._bins.mean(samples)[self._judged]

    @cached_property
    def _standard(self) -> Array:
        size = _running_size(self._mean(self.record.flux**2))
        allowed = (
            self._bins.variance_of_mean(self.noise)[self._judged]
            + (2 * self._mean(self.error)) ** 2
            + (self.tolerance * size) ** 2
            + sum(self._mean(change) ** 2 for change in self.changes) / (len(self.changes) or 1)
        )
        residual = self._mean(self.fitted - self.record.flux)
        return np.asarray(residual / np.sqrt(np.maximum(allowed, np.finfo(float).tiny)))


def _running_size(power: Array) -> Array:
    """The record's typical size, which follows it where it grows by orders of magnitude."""
    so_far = np.maximum.accumulate(power.mean(axis=1, keepdims=True))
    return np.asarray(np.sqrt(np.maximum(so_far, np.quantile(so_far, 0.4))))
