"""The errors at one frequency: in the sources' strengths, from noise, and of the model itself.

Noise is independent from pair to pair. What the model lacks is itself a wave, so it lies in the
few patterns that the domain can send. That tells the two apart, and says how much each weighs.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.scattering.tones import Tone, best_factor
from carleman_engine.waves.open.green import distances, green

# Of the scattered wave: about the error of a grid with four cells to a wavelength.
GRID_ERROR = 2e-3
# Of the whole wave, which single precision carries.
ROUNDING = 1e-6
# Standard errors by which a mean square must exceed another to count as more than chance.
CHANCE = 3
# Points at which the waves that a region can send are sampled.
SAMPLED_POINTS = 400
# In sides of the domain. What comes from within this is a wave, and no noise.
SURROUNDINGS = 1.5
# Where noise cannot be told from a wave, it is believed up to these shares of the scattered wave
# or of the whole one.
NOISE_OF_SCATTERED, NOISE_OF_WHOLE = 0.2, 0.05
# A pattern is beyond the reach of the domain if it gets less than this share of the most power.
UNREACHED = 1e-3


class Weighting(NamedTuple):
    variance: float
    """Of the real part of a datum, as if all errors were independent."""
    spread: float
    """The variance of the real part of each source's own factor."""


class ToneErrors:
    """`predicted` is sources × sensors, for sources of the nominal strength."""

    def __init__(self, tone: Tone) -> None:
        self.tone, self._k, self._sides = tone, tone.k, tone.sides
        self._latest: tuple[ComplexArray, Weighting] | None = None
        self._count = int(tone.measured.sum())

    def weighting(self, predicted: ComplexArray) -> Weighting:
        """From what this prediction leaves."""
        if not ((latest := self._latest) and np.array_equal(latest[0], predicted)):
            self._latest = latest = predicted, self._weighting(predicted)
        return latest[1]

    def _weighting(self, predicted: ComplexArray) -> Weighting:
        tone, powers = self.tone, _powers(predicted)
        own = np.sum(predicted.conj() * (tone.data - predicted), axis=1)[powers > 0]
        own, powers = own / powers[powers > 0], powers[powers > 0]
        weighting = Weighting(self._variance(tone.data - predicted), 0.0)
        for _ in range(2):
            weighting = weighting._replace(variance=self._variance(self.left(predicted, weighting)))
            if len(own) > 1:
                chance = weighting.variance * np.mean(1 / powers) * (1 + CHANCE / len(own) ** 0.5)
                spread = np.var(own, ddof=1) / 2 - chance
                weighting = weighting._replace(spread=float(np.clip(spread, 0, 1)))
        return weighting

    def coupling(self, predicted: ComplexArray, weighting: Weighting) -> Array:
        """The posterior covariance of these sources' factors, over the variance of a datum."""
        own = weighting.spread / (weighting.spread * _powers(predicted) + weighting.variance)
        shares = 1 - own * _powers(predicted)
        common = weighting.variance / self.tone.doubt**2 + shares @ _powers(predicted)
        return np.asarray(np.diag(own) + np.outer(shares, shares) / common)

    def factors(self, predicted: ComplexArray, weighting: Weighting) -> ComplexArray:
        """Sources × 1: the likeliest corrections of the strengths."""
        pulls = np.sum(predicted.conj() * (self.tone.data - predicted), axis=1, keepdims=True)
        return np.asarray(1 + self.coupling(predicted, weighting) @ pulls)

    def left(self, predicted: ComplexArray, weighting: Weighting) -> ComplexArray:
        return self.factors(predicted, weighting) * predicted - self.tone.data

    def chi_square(self, predicted: ComplexArray, weighting: Weighting) -> float:
        """With the factors integrated out."""
        if not np.isfinite(predicted).all():
            return np.inf
        residual = predicted - self.tone.data
        return float(np.vdot(residual, self.left(predicted, weighting)).real / weighting.variance)

    def scattered(self, predicted: ComplexArray) -> float:
        """The mean square of the record's scattered part."""
        factors = self.factors(predicted, self.weighting(predicted))
        return self._mean_square(self.tone.data - factors * self.tone.direct)

    def share_left(self, predicted: ComplexArray) -> float:
        """What it leaves beyond the noise, over the size of the scattered wave. Often 0."""
        left, scattered = self.left(predicted, self.weighting(predicted)), self.scattered(predicted)
        noise, count = self._noise(left, scattered)
        allowed = noise * (1 + CHANCE * np.sqrt(1 / count + 1 / self._count)) + self._floor
        whole = self._mean_square(left)
        return float(np.sqrt((whole - noise) / max(scattered, whole))) if whole > allowed else 0.0

    def as_matrix(self, values: Array) -> ComplexArray:
        """From the real and imaginary parts of the measured pairs."""
        matrix = np.zeros(self.tone.data.shape, dtype=complex)
        matrix[self.tone.measured] = np.ascontiguousarray(values).view(complex)
        return matrix

    # As an `ErrorModel`, whose residuals are for the nominal strength

    @property
    def noise_variance(self) -> Array:
        return np.full((self._count, 2), self.tone.noise or self._floor)

    def variance(self, solver_error: Array, unexplained: Array) -> Array:
        weighting = self.weighting(self.tone.data + self.as_matrix(unexplained))
        return np.full(len(unexplained), weighting.variance)

    def linearisation_variance(self, solver_error: Array, residual: Array) -> Array:
        return np.zeros(len(residual))

    def unexplained_share(self, solver_error: Array, residual: Array) -> float:
        return self.share_left(self.tone.data + self.as_matrix(residual))

    def _mean_square(self, values: ComplexArray) -> float:
        return float(np.vdot(values, values).real) / (2 * self._count)

    def _variance(self, left: ComplexArray) -> float:
        """An error that is alike over many pairs counts that many times."""
        sent, heard = self._reaches
        power = np.vdot(left, sent @ left @ heard.T).real
        expected = 2 * (sent.diagonal() @ self.tone.measured @ heard.diagonal()).real
        found = max(self._mean_square(left), float(power / expected), self.tone.noise or 0.0)
        return found + self._floor

    def _noise(self, left: ComplexArray, scattered: float) -> tuple[float, float]:
        """Its variance, and the number of values that this rests on."""
        if self.tone.noise is not None:
            return self.tone.noise, np.inf
        (reach, patterns), rows, measured = self._quiet, left, self.tone.measured
        if len(patterns) != left.shape[1]:
            rows, measured = left.T, measured.T
        expected = float(np.sum(measured @ np.abs(patterns) ** 2))
        noise = float(np.sum(np.abs(rows @ patterns.conj()) ** 2)) / (2 * expected or 1.0)
        if reach > UNREACHED:
            whole = NOISE_OF_WHOLE**2 * self._mean_square(self.tone.data)
            noise = min(noise, max(NOISE_OF_SCATTERED**2 * scattered, whole))
        return noise, max(expected, 1.0)

    @cached_property
    def _floor(self) -> float:
        tone = self.tone
        scattered = tone.data - best_factor(tone.direct, tone.data) * tone.direct
        floor = GRID_ERROR**2 * self._mean_square(scattered)
        return floor + ROUNDING**2 * (self._mean_square(tone.data) or 1.0)

    @cached_property
    def _reaches(self) -> tuple[ComplexArray, ComplexArray]:
        sent, heard = (
            reach_of(self._k, p, self._sides) for p in (self.tone.sources, self.tone.sensors)
        )
        return sent, heard

    @cached_property
    def _quiet(self) -> tuple[float, ComplexArray]:
        """The quarter of patterns that the domain and its surroundings excite least, and how much.

        They are antennas × patterns, across the sensors or the sources, whichever are more.
        """
        points = max(self.tone.sensors, self.tone.sources, key=len)
        count = max(1, len(points) // 4)
        own = np.linalg.eigvalsh(max(self._reaches[::-1], key=len))
        vectors = np.linalg.eigh(reach_of(self._k, points, self._sides, SURROUNDINGS))[1]
        return float(own[count - 1] / own[-1]), vectors[:, :count]


def reach_of(
    k: complex, points: Array, sides: tuple[float, ...], growth: float = 1.0
) -> ComplexArray:
    """Points × points: the covariance of the waves from random places in the grown domain."""
    places = np.random.default_rng(0).random((max(SAMPLED_POINTS, len(points)), len(sides)))
    places = np.array(sides) * (0.5 + growth * (places - 0.5))
    waves = green(k, np.maximum(distances(points, places), 1 / max(abs(k), 10)), len(sides))
    waves /= np.abs(waves).max() or 1.0
    return np.asarray(waves @ waves.conj().T)


def _powers(predicted: ComplexArray) -> Array:
    return np.asarray(np.sum(np.abs(predicted) ** 2, axis=1))
