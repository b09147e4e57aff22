"""A survey as one record for each frequency, in units of the source's strength."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Survey
from carleman_engine.numerics.arrays import Array, ComplexArray, Mask
from carleman_engine.physics.scattering.medium import OpenMedium
from carleman_engine.problem.reading import Noise
from carleman_engine.waves.open.green import distances, green
from carleman_engine.waves.open.skeleton import Skeleton, skeleton_of

# In radians. An antenna sends the same wave to the object and to sensors this near its direction.
BEAM = 0.15
# The doubt in a strength that a background gave, if its antennas are not points.
CALIBRATION_DOUBT = 0.05
# A sensor this near to a source, beside the domain's size, reads that source's own circuit.
SAME_PLACE = 1e-6


@dataclass(frozen=True)
class Tone:
    """One frequency of a survey. Arrays are sources × sensors, and 0 where nothing was measured.

    The record is `background + strengths · data`. The model of `data` is `direct` plus the
    scattered wave, both for a source of strength 1.
    """

    run: int
    row: int
    """Its place among the frequencies of that run."""
    omega: float
    k: complex
    """The wavenumber around the object."""
    sides: tuple[float, ...]
    sources: Array
    sensors: Array
    """Both are scaled points × axes."""
    measured: Mask
    data: ComplexArray
    direct: ComplexArray
    """0 if a background has taken it away."""
    background: ComplexArray | None
    strengths: ComplexArray
    """Sources × 1."""
    doubt: float
    """Of all the strengths together, as a share."""
    noise: float | None
    """The variance of a datum's real part, if the problem states it."""

    @cached_property
    def skeleton(self) -> Skeleton:
        return skeleton_of(self.k, np.vstack([self.sources, self.sensors]), self.sides)

    def whole(self, data: ComplexArray) -> ComplexArray:
        """As the survey holds it."""
        return self.strengths * data + (0 if self.background is None else self.background)


def direct_wave(k: complex, sources: Array, sensors: Array) -> ComplexArray:
    """Sources × sensors, and 0 where the two coincide."""
    apart = distances(sources, sensors)
    wave = green(k, np.maximum(apart, SAME_PLACE), sources.shape[1])
    return np.where(apart > SAME_PLACE, wave, 0)


def best_factor(model: ComplexArray, record: ComplexArray) -> complex:
    return complex(np.vdot(model, record) / (np.vdot(model, model).real or 1.0))


def tones_of(
    survey: Survey,
    usable: Mask,
    run: int,
    scaling: Scaling,
    medium: OpenMedium,
    noise: Noise | None,
) -> list[Tone]:
    """For a matched survey. A frequency with nothing but gaps and zeros has none."""
    assert survey.sources is not None
    assert survey.sensors is not None
    sources, sensors = map(scaling.scaled_points, (survey.sources, survey.sensors))
    turn, tones = _turn(sources, sensors, np.array(scaling.sides) / 2), []
    for row in np.flatnonzero(usable).tolist():
        omega, background = float(2 * np.pi * survey.frequency[row] * scaling.time), None
        direct = direct_wave(k := medium.wavenumber(omega), sources, sensors)
        measured = ~np.isnan(survey.value[row]) & (distances(sources, sensors) > SAME_PLACE)
        value, direct = np.where(measured, survey.value[row], 0).astype(complex), direct * measured
        if not (size := np.linalg.norm(value)) or not np.linalg.norm(direct):
            continue
        if survey.background is None:
            # Its size is the record's, so that the data are in range even if the model is wrong.
            phase = np.exp(1j * np.angle(best_factor(direct, value)))
            strengths = np.full((len(sources), 1), phase * size / np.linalg.norm(direct))
            data, doubt = value / strengths, 1.0
        else:
            background = np.where(measured, survey.background[row], 0).astype(complex)
            strengths, doubt = _calibration(background, direct, turn)
            data, direct = (value - background) / strengths, 0 * direct
        variance = None
        if noise:
            squares = noise.absolute**2 + (noise.relative * np.abs(value)) ** 2 / 2
            variance = float(np.mean((squares / np.abs(strengths) ** 2)[measured]))
        parts = measured, data, direct, background, strengths, doubt, variance
        tones.append(Tone(run, row, omega, k, scaling.sides, sources, sensors, *parts))
    return tones


def _turn(sources: Array, sensors: Array, centre: Array) -> Array:
    """Sources × sensors: the angle at the source between the domain's centre and the sensor."""
    ahead, towards = centre - sources, sensors - sources[:, None]
    lengths = np.linalg.norm(ahead, axis=1)[:, None] * np.linalg.norm(towards, axis=2)
    cosine = np.einsum("sa,sra->sr", ahead, towards) / np.maximum(lengths, SAME_PLACE**2)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def _calibration(
    background: ComplexArray, direct: ComplexArray, turn: Array
) -> tuple[ComplexArray, float]:
    """The strength of each source towards the object, and its doubt.

    A real antenna is no point, and matches one only in the direction in which it looks. For
    antennas that do match, all pairs are used.
    """

    def fitted(weights: Array) -> ComplexArray:
        products = np.sum(weights * direct.conj() * background, axis=1, keepdims=True)
        squares = np.sum(weights * np.abs(direct) ** 2, axis=1, keepdims=True)
        overall = products.sum() / squares.sum() or 1.0
        return np.where(products != 0, products / np.where(squares > 0, squares, 1), overall)

    is_used = direct != 0
    strengths = fitted(is_used.astype(float))
    miss = float(np.linalg.norm((background - strengths * direct)[is_used]))
    miss /= float(np.linalg.norm(background[is_used])) or 1.0
    if miss < 4 * CALIBRATION_DOUBT:
        return strengths, max(miss / 4, 1e-4)
    turn = np.where(is_used, turn, np.pi)
    beyond = turn - turn.min(axis=1, keepdims=True)
    return fitted(np.exp(-((2 * beyond / BEAM) ** 2))), CALIBRATION_DOUBT
