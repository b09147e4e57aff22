"""The record and its noise at the time levels of a forward solver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.splines import cubic_spline, polygon_integral


@dataclass(frozen=True)
class ResampledRecord:
    flux: Array
    deviation: Array
    """Of the record's own samples near each level."""
    sample_step: float
    """The mean time between those samples."""

    @classmethod
    def at(cls, experiment: Experiment, times: Array) -> Self:
        record, time_step = experiment.record, float(times[1])
        count = min(int(np.searchsorted(record.t, times[-1] + time_step)) + 4, len(record.t))
        t, flux = record.t[:count], record.flux[:count]
        deviation = experiment.noise[np.minimum(np.searchsorted(t, times), count - 1)]
        sample_step = float(t[-1] - t[0]) / (count - 1)
        if t[0] > sample_step / 2:
            t, flux = np.append(0.0, t), np.vstack([experiment.initial_flux, flux])

        # An average over each step uses every sample, at a bias of about τ² times the flux.
        is_noisy = deviation.mean() > time_step**2 * np.abs(flux).mean()
        if is_noisy and sample_step < 0.7 * time_step:
            low = np.maximum(times - time_step / 2, t[0])
            high = np.clip(times + time_step / 2, low + time_step / 4, None)
            high[-1] = min(high[-1], max(t[-1], times[-1]))
            to_high, to_low = np.split(polygon_integral(t, flux, np.append(high, low)), 2)
            values = (to_high - to_low) / (high - low)[:, None]
        else:
            values = cubic_spline(t, flux, times)
        values[0] = experiment.initial_flux
        return cls(values, deviation, sample_step)
