"""The scattering of a cascade of sections, each uniform or exponential, and its derivatives.

With Y the admittance, the waves a and b that travel up and down a section obey

    a′ = −γ a + r b        b′ = r a + γ b        r = (log Y)′ / 2,

so a jump of log Y by h turns them by the hyperbolic angle h/2. For the waves p and q that enter at
two ports, with D = a_p a_q − b_p b_q and X = a_p b_q + b_p a_q,

    δS_pq = −∫ (D δr + X δγ) dx.

Both integrals have closed forms, as γ X + r D is constant in a section.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray

SERIES = {1: ((0, 0),), 2: ((0, 0), (1, 0), (1, 1))}
"""The entries of S that differ, by the number of ports."""


@dataclass(frozen=True)
class Cascade:
    """K sections between K + 1 edges. Lengths are in units of travel time."""

    edges: Array
    jumps: Array
    """Of log Y at each edge. The first is from the port's line, and the last to the load's."""
    slopes: Array
    """Of log Y in each section."""
    reflection: float
    """Of the load, beyond the last jump."""


class CascadeRows(NamedTuple):
    """Derivatives of S. Each ends in frequencies × series."""

    jumps: ComplexArray
    edges: ComplexArray
    """Both begin with K + 1."""
    slopes: ComplexArray
    reflection: ComplexArray
    propagation: ComplexArray
    """In γ."""


class CascadeWaves:
    def __init__(
        self, cascade: Cascade, propagation: ComplexArray, mismatch: ComplexArray, ports: int
    ) -> None:
        """For each frequency: γ, and the logarithm of the factor by which loss raises Y."""
        self.cascade, self.propagation, self._series = cascade, propagation, SERIES[ports]
        self._jumps = [
            cascade.jumps[0] + mismatch,
            *cascade.jumps[1:-1],
            cascade.jumps[-1] - mismatch,
        ]
        self._waves = [self._entering(port) for port in range(ports)]
        near, far = self._waves[0], self._waves[-1]
        entries = near[0, 0, 1], near[-1, 1, 0], far[-1, 1, 0]
        self.scattering: ComplexArray = np.column_stack(entries[: len(self._series)])
        """Frequencies × series."""

    def products(self, section: int) -> tuple[ComplexArray, ComplexArray]:
        """a_p a_q at its near edge, and b_p b_q at its far one: frequencies × series."""
        ups = [waves[section, 1, 0] for waves in self._waves]
        downs = [waves[section + 1, 0, 1] for waves in self._waves]
        up, down = (np.column_stack([w[p] * w[q] for p, q in self._series]) for w in (ups, downs))
        return up, down

    def rows(self) -> CascadeRows:
        columns = [self._rows(self._waves[p], self._waves[q]) for p, q in self._series]
        return CascadeRows._make(np.stack(parts, axis=-1) for parts in zip(*columns, strict=True))

    def _rows(self, first: ComplexArray, second: ComplexArray) -> tuple[ComplexArray, ...]:
        cascade, gamma = self.cascade, self.propagation
        ups, downs = first[:, :, 0] * second[:, :, 0], first[:, :, 1] * second[:, :, 1]
        kernel = ups[:, 0] - downs[:, 0]
        crossed = first[:-1, 1, 0] * second[:-1, 1, 1] + first[:-1, 1, 1] * second[:-1, 1, 0]
        rise = (ups[1:, 0] + downs[1:, 0] - ups[:-1, 1] - downs[:-1, 1]) / 2
        r, lengths = cascade.slopes[:, np.newaxis] / 2, np.diff(cascade.edges)[:, np.newaxis]
        constant, inverse = gamma * crossed + r * kernel[:-1], 1 / (gamma**2 + r**2)
        by_slope = (gamma * rise - r * lengths * constant) * inverse / 2
        by_gamma = -np.sum((gamma * lengths * constant + r * rise) * inverse, axis=0)
        by_edge = np.diff(constant, axis=0, prepend=0, append=0)
        return -kernel / 2, by_edge, by_slope, ups[-1, 1], by_gamma

    def _entering(self, port: int) -> ComplexArray:
        """Edges × before and after its jump × (a, b) × frequencies, for a unit wave at a port.

        It is carried from the other end, the way in which it grows, so no digit is lost.
        """
        cascade, count, sign = self.cascade, len(self.cascade.edges), 1 if port else -1
        waves = np.empty((count, 2, 2, len(self.propagation)), dtype=complex)
        a, b = np.outer(
            (0.0, 1.0) if port else (1.0, cascade.reflection), np.ones_like(self.propagation)
        )
        for edge in range(count)[::sign]:
            waves[edge, 1 - port, 0], waves[edge, 1 - port, 1] = a, b
            cosh, sinh = np.cosh(self._jumps[edge] / 2), sign * np.sinh(self._jumps[edge] / 2)
            a, b = cosh * a + sinh * b, sinh * a + cosh * b
            waves[edge, port, 0], waves[edge, port, 1] = a, b
            if 0 <= (section := edge - 1 + port) < count - 1:
                length = sign * (cascade.edges[section + 1] - cascade.edges[section])
                a, b = self._carried(a, b, cascade.slopes[section] / 2, length)
        return np.asarray(waves * (1 / (b if port else a)))

    def _carried(self, a: ComplexArray, b: ComplexArray, r: float, length: float) -> ComplexArray:
        gamma = self.propagation
        if not r:
            growth = np.exp(gamma * length)
            return np.array([a / growth, b * growth])
        root = np.sqrt(gamma**2 + r**2)
        growth = np.exp(root * length)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / (2 * root)
        return np.array(
            [cosh * a + sinh * (r * b - gamma * a), cosh * b + sinh * (r * a + gamma * b)]
        )
