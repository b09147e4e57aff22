"""From signals in time to the line s = σ + iω, and back.

A sum over even steps in ω repeats in time, and σ makes each repeat far smaller than the one
before. A smooth low-pass filter ends the sum, so that a jump in the record rings only nearby.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.interpolation import cubic_matrix

# σ · period. A repeat is then 1e-6 of the wave, and the filter's tail grows by at most 1e3.
_DECAY = 14.0
# The filter is exp(−(ω/cutoff)^16). In units of the cutoff, it is within 1e-3 of 1 up to the
# first frequency, and below 1e-9 from the second.
_ORDER, _FLAT, _END = 16, 0.65, 1.21
# The error is judged by a filter with this share of the cutoff.
_LOWER = 0.8
# Time steps for each half period of the last frequency. Cubic interpolation then errs by 1e-5 at
# the end of the flat band.
_OVERSAMPLING = 12


def frequency_count(duration: float, bandwidth: float) -> int:
    return math.ceil(_END / _FLAT * bandwidth * duration / np.pi) + 1


class LaplaceGrid:
    def __init__(
        self,
        duration: float,
        bandwidth: float,
        growth: float = 0.0,
        oversampling: int = _OVERSAMPLING,
    ) -> None:
        """Exact up to `duration` and ω = `bandwidth`, for waves that grow as exp(growth · t)."""
        self._duration, period = duration, 2 * duration
        self._shift = _DECAY / period + growth
        # Further from the imaginary axis than this allows, the filter would grow and not fall.
        self._cutoff = max(bandwidth / _FLAT, _ORDER * self._shift)
        self._count = frequency_count(duration, _FLAT * self._cutoff)
        self.s: ComplexArray = self._shift + 2j * np.pi / period * np.arange(self._count)
        self._steps = fft.next_fast_len(2 * oversampling * self._count, real=True)
        self._step = period / self._steps
        self._times = self._step * np.arange(self._steps)

    def transform(self, signal: Callable[[Array], Array]) -> ComplexArray:
        """Of a function from times to times × anything. It is not asked beyond the duration."""
        end = self._duration
        past = np.maximum(self._times - end, 0)
        values = signal(np.maximum(np.minimum(self._times, end) - past, 0))
        # Mirrored about its last point and faded out, the signal has no edge for the filter to see.
        values = np.where(past > 0, 2 * signal(np.array([end])).T - values.T, values.T)
        weights = self._step * np.exp(-self._shift * self._times - (2 * past / end) ** 4)
        weights[0] /= 2
        return np.asarray(fft.rfft(values * weights)[..., : self._count].T)

    def to_times(self, spectra: ComplexArray, t: Array) -> tuple[Array, Array]:
        """Frequencies × series in. Out come times × series, and an estimate of their error."""
        reading, lower = self.reading(t), self._filter_at(_LOWER)

        def filtered(gain: ComplexArray) -> Array:
            return np.asarray(reading @ fft.irfft(gain[:, None] * spectra, self._steps, axis=0))

        return filtered(self._filter), filtered(lower - self._filter)

    def matrix(self, t: Array, averages: sparse.csr_array) -> ComplexArray:
        """Averages × frequencies. Times spectra, its real part gives the means of `to_times`."""
        rows = sparse.csr_array(averages @ self.reading(t))
        firsts = range(0, rows.shape[0], 256)
        return np.vstack([self.transposed(rows[first : first + 256].toarray()) for first in firsts])

    @cached_property
    def _filter(self) -> ComplexArray:
        return self._filter_at(1.0)

    def _filter_at(self, share: float) -> ComplexArray:
        return np.asarray(np.exp(-((self.s / (share * self._cutoff)) ** _ORDER)))

    def damped(self, spectra: ComplexArray) -> Array:
        """Series × frequencies in. Out come series × steps, for `reading`."""
        return np.asarray(fft.irfft(self._filter * spectra, self._steps))

    def transposed(self, at_steps: Array) -> ComplexArray:
        """Steps in, frequencies out: w such that at_steps · damped(spectrum) = Re w · spectrum."""
        weights = 2 * self._filter / self._steps
        weights[0] /= 2
        return np.asarray(fft.rfft(at_steps)[..., : self._count].conj() * weights)

    def reading(self, t: Array) -> sparse.csr_array:
        """Times × steps."""
        growth = sparse.diags_array(np.exp(self._shift * t) / self._step)
        return sparse.csr_array(growth @ cubic_matrix(t, self._step, self._steps))
