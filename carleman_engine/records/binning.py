"""Averages of a record over short times and near sensors.

The model goes through the same averages as the data, so they cost information and add no bias.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.records.record import Record


@dataclass(frozen=True)
class Bins:
    in_time: sparse.csr_array
    """Bins × samples."""
    in_space: sparse.csr_array
    """Groups × sensors."""

    @classmethod
    def of(cls, record: Record, duration: float, distance: float) -> Self:
        # The offsets keep evenly spaced samples off the edges, where rounding would sort them.
        cells = np.floor(record.sensors / distance + 0.01)
        places = (record.faces + 8 * cells @ 1e5 ** np.arange(cells.shape[1])).astype(np.int64)
        return cls(_averaging(np.floor(record.t / duration + 0.01)), _averaging(places))

    @property
    def counts(self) -> Array:
        return np.outer(np.diff(self.in_time.indptr), np.diff(self.in_space.indptr)).astype(float)

    def mean(self, values: Array) -> Array:
        return np.asarray((self.in_space @ (self.in_time @ values).T).T)

    def variance_of_mean(self, deviation: Array) -> Array:
        return np.asarray((self.in_space.power(2) @ (self.in_time.power(2) @ deviation**2).T).T)


def _averaging(labels: np.ndarray) -> sparse.csr_array:
    order = np.argsort(labels, kind="stable")
    starts = np.concatenate([[0], np.flatnonzero(np.diff(labels[order])) + 1, [len(labels)]])
    counts = np.diff(starts)
    return sparse.csr_array(
        (np.repeat(1 / counts, counts), order, starts), shape=(len(counts), len(labels))
    )
