"""Sums of exponentials at evenly spaced places, with any complex rates, by one matrix product."""

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray

# About the root of the usual number of places, which makes both matrices small.
BLOCK = 64


class ExponentialSums:
    def __init__(self, rates: ComplexArray, spacing: float) -> None:
        self._rates, self._within = rates, np.exp(spacing * np.outer(rates, np.arange(BLOCK)))

    def at(self, places: Array, weights: ComplexArray) -> Array:
        """Re Σ weights · exp(rates · place), for places that rise by the spacing."""
        blocks = weights * np.exp(np.outer(places[::BLOCK], self._rates))
        return np.asarray((blocks @ self._within).real.ravel()[: len(places)])
