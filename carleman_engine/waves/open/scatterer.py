"""The Lippmann-Schwinger equation u = u_in + G ∗ (V u), for every source and sensor at once.

V is the contrast: k² in the scatterer, less that of the medium around it. A sensor reads
Σ G(sensor, y) V(y) u(y). By reciprocity, the derivative of that in V(y) is the product of the
source's and the sensor's own waves at y.

However many antennas there are, their waves span few patterns on the grid: about twice its radius
times k in the plane. Only those are solved for.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.open.green import Convolution, Fields, point_fields
from carleman_engine.waves.open.krylov import principal_rows, solve_block
from carleman_engine.waves.open.skeleton import Skeleton

# Patterns that the antennas excite less than this, beside the strongest, are left out.
FAINTEST = 3e-4


class Antennas(NamedTuple):
    """The sources, or the sensors. Their incident waves are `shares @ patterns @ incident`."""

    shares: ComplexArray
    """Antennas × their own patterns."""
    patterns: ComplexArray
    """Their own × the scatterer's patterns. The rows are orthonormal."""


class Waves(NamedTuple):
    fields: Fields
    """Patterns × nodes: the whole wave for each incident pattern."""
    scattered: ComplexArray
    """Sources × sensors."""


class Scatterer:
    """A grid in an open medium. Each node stands for the cell around it, also on the rim."""

    def __init__(self, k: complex, grid: Grid, antennas: Skeleton, sources: int) -> None:
        """The first `sources` antennas send, and the others hear."""
        self.convolution, self.volume = Convolution(k, grid), math.prod(grid.spacing)
        waves = point_fields(k, antennas.points, grid)
        sizes = np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), np.finfo(float).tiny)
        self.incident = principal_rows(waves / sizes, FAINTEST) @ (waves / sizes)
        """Patterns × nodes, orthonormal."""
        shares = antennas.mixing @ (waves @ self.incident.conj().T)
        self.sources, self.sensors = map(_antennas, np.split(shares, [sources]))

    def solve(
        self,
        contrast: ComplexArray,
        tolerance: float,
        guess: Fields | None = None,
        precision: type = np.complex64,
    ) -> Waves:
        """For V at all nodes in a row. The error of `scattered` is about the tolerance squared."""
        weights: Fields = (contrast * self.volume).astype(precision)
        incident: Fields = self.incident.astype(precision)
        operator = partial(self._operator, weights)
        first = incident if guess is None else guess
        fields, residual = solve_block(operator, incident, first, tolerance)
        # Schwinger's form, which is stationary in the fields.
        induced = fields * weights
        transition = incident @ induced.T + induced @ residual.T
        sent, heard = (each.shares @ each.patterns for each in (self.sources, self.sensors))
        return Waves(fields, sent @ transition @ heard.T)

    def antenna_waves(self, fields: Fields) -> tuple[Fields, Fields]:
        """Own patterns × nodes, of the sources and of the sensors."""
        sent, heard = (each.patterns.astype(fields.dtype) for each in (self.sources, self.sensors))
        return sent @ fields, heard @ fields

    def pullback(self, fields: Fields, pulls: ComplexArray) -> ComplexArray:
        """The derivative of Σ pulls · scattered in V at each node. `pulls` is sources × sensors."""
        sent, heard = self.antenna_waves(fields)
        mixing = (self.sources.shares.T @ pulls @ self.sensors.shares).astype(fields.dtype)
        return np.asarray(self.volume * np.sum(sent * (mixing @ heard), axis=0))

    def _operator(self, weights: Fields, fields: Fields) -> Fields:
        return fields - self.convolution(fields * weights)


def _antennas(shares: ComplexArray) -> Antennas:
    sizes = np.maximum(np.linalg.norm(shares, axis=1, keepdims=True), np.finfo(float).tiny)
    _, strengths, patterns = np.linalg.svd(shares / sizes, full_matrices=False)
    patterns = patterns[strengths >= FAINTEST * strengths[0]]
    return Antennas(shares @ patterns.conj().T, patterns)
