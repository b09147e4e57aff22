"""A polynomial through the first samples of a record, for its value at t = 0."""

import numpy as np

from carleman_engine.numerics.arrays import Array

WINDOWS = (0.0125, 0.05, 0.2)
"""In crossings. A long one averages noise away, and a short one follows a fast flux."""


class EarlyPolynomial:
    """Least squares with `terms` coefficients, through the means of `blocks` runs of samples."""

    def __init__(self, t: Array, terms: int, blocks: int) -> None:
        self._first, self._span, self._terms = t[0], t[-1] - t[0], terms
        self._starts = np.linspace(0, len(t), blocks, endpoint=False).astype(int)
        self._sizes = np.diff(self._starts, append=len(t))[:, np.newaxis]
        self._design = self.means(self._powers(t))
        self._inverse = np.linalg.pinv(self._design)

    def means(self, series: Array) -> Array:
        """Samples × series in, blocks × series out."""
        return np.asarray(np.add.reduceat(series, self._starts) / self._sizes)

    def weights_at(self, time: float) -> Array:
        """The polynomial's value is these times the means."""
        return np.asarray(self._powers(np.array([time]))[0] @ self._inverse)

    def residual(self, means: Array) -> Array:
        return np.asarray(means - self._design @ (self._inverse @ means))

    def _powers(self, t: Array) -> Array:
        return np.vander((t - self._first) / self._span, self._terms)
