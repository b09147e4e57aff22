"""A Matérn spectrum as the prior, with its three numbers chosen by marginal likelihood."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.matern import density
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.numerics.arrays import Array

# From a field with jumps to an all but analytic one, and from a few cells to the whole body.
SMOOTHNESS = (0.5, 1.0, 1.5, 2.5, 5.0, 12.0)
LENGTHS = tuple(np.geomspace(0.01, 1, 13).tolist())
_SHAPES = list(itertools.product(SMOOTHNESS, LENGTHS))
# Each proposal and each descent costs a factorisation or more. Later steps go on from the best.
PROPOSALS, DESCENTS = 4, 12
# The prior's variance, as a multiple of the field's mean square, is at most this.
WIDEST = 30


@dataclass(frozen=True)
class Spectrum:
    """The variance at wavenumber k is amplitude · (1 + k² length² / 2ν)^-(ν + d/2)."""

    smoothness: float
    length: float
    amplitude: float
    is_guess: bool = False
    is_held: bool = False
    """The data have no say in it."""

    def at(self, wavenumbers: Array, dimension: int) -> Array:
        return self.amplitude * density(self.smoothness, self.length, wavenumbers, dimension)

    def with_deviation(self, deviation: float, modes: Modes) -> Self:
        """So that the field varies by this much about its mean."""
        variance = self.at(modes.wavenumbers[1:], len(modes.sides)).sum()
        return replace(self, amplitude=float(self.amplitude * deviation**2 / variance))

    def beyond(self, modes: Modes) -> float:
        """The variance that these modes leave out."""
        finer = Modes(modes.sides, tuple(3 * highest for highest in modes.highest))
        variances = self.at(finer.wavenumbers, len(modes.sides))
        return float(np.delete(variances, finer.places_of(modes)).sum())


def first_spectrum(coefficients: Array) -> Spectrum:
    """Rough and wide: the search finds its way down more surely than up."""
    return Spectrum(1.0, 0.3, 1 + float(coefficients[1:] @ coefficients[1:]), is_guess=True)


@dataclass(frozen=True)
class SpectralPrior:
    """Independent mode coefficients, whose variances follow a spectrum."""

    modes: Modes
    spectrum: Spectrum

    def variances(self, model: Array) -> Array:
        """Of each mode. The mean is all but free: an offset says nothing about roughness."""
        variances = self.spectrum.at(self.modes.wavenumbers, len(self.modes.sides))
        variances[0] += 1 + 4 * model[0] ** 2
        return variances

    def posterior(self, likelihood: Likelihood) -> DiagonalPosterior:
        return DiagonalPosterior(likelihood, self.variances(likelihood.point))

    def condition(
        self, likelihood: Likelihood, *, thorough: bool
    ) -> tuple[Self, DiagonalPosterior]:
        """Improve on the spectrum for as long as the exact marginal likelihood agrees.

        If `thorough`, a first guess that this cannot improve goes to a slower search.
        """
        if self.spectrum.is_held:
            return self, self.posterior(likelihood)
        modes = self.modes
        nu, length = np.array(_SHAPES).T[:, :, None]
        shapes = density(nu, length, modes.wavenumbers[1:], len(modes.sides))

        def posterior_of(spectrum: Spectrum) -> DiagonalPosterior:
            return SpectralPrior(modes, spectrum).posterior(likelihood)

        best, posterior = self.spectrum, posterior_of(self.spectrum)
        for _ in range(PROPOSALS):
            proposal = _propose(posterior, shapes)
            trial = posterior_of(proposal)
            gain = posterior.deviance - trial.deviance
            if gain > 0:
                best, posterior = proposal, trial
            if not gain > 1:
                break
        if thorough and best.is_guess:
            best, posterior = _descend(best, posterior, posterior_of)
        return replace(self, spectrum=best), posterior


ModalEstimate = Estimate[SpectralPrior, DiagonalPosterior]


def _descend(
    best: Spectrum,
    posterior: DiagonalPosterior,
    posterior_of: Callable[[Spectrum], DiagonalPosterior],
) -> tuple[Spectrum, DiagonalPosterior]:
    """A plain search, for records that see the modes only in combinations, such as short ones."""
    for _ in range(DESCENTS):
        trials = [(spectrum, posterior_of(spectrum)) for spectrum in _neighbours(best)]
        spectrum, trial = min(trials, key=lambda pair: pair[1].deviance)
        if not trial.deviance < posterior.deviance - 1:
            break
        best, posterior = spectrum, trial
    return best, posterior


def _neighbours(spectrum: Spectrum) -> list[Spectrum]:
    nu, length, amplitude = spectrum.smoothness, spectrum.length, spectrum.amplitude
    place = SMOOTHNESS.index(nu)
    beside = [other for k, other in enumerate(SMOOTHNESS) if abs(k - place) == 1]
    return [
        *(Spectrum(other, length, amplitude) for other in beside),
        *(Spectrum(nu, min(factor * length, LENGTHS[-1]), amplitude) for factor in (0.7, 1.4)),
        *(Spectrum(nu, length, factor * amplitude) for factor in (0.25, 4)),
    ]


def _propose(posterior: DiagonalPosterior, shapes: Array) -> Spectrum:
    """The best spectrum if each mode were measured on its own, as well as it is now.

    That stand-in has the slope of the true marginal likelihood, and can be searched as a whole.
    """
    variance, mean = posterior.variance[1:], posterior.mean[1:]
    precision, signal = posterior.determined[1:] / variance, (mean / variance) ** 2
    # At least one mode stays half free, so that a weak field keeps an honest band.
    least = 1 / np.max(precision * shapes, axis=1, keepdims=True)
    most = WIDEST * (1 + posterior.mean @ posterior.mean) / shapes.sum(axis=1, keepdims=True)
    least = np.minimum(least, most)
    amplitude = np.clip(np.max(mean**2 / shapes, axis=1, keepdims=True), least, most)
    for _ in range(8):  # MacKay's fixed point
        prior = amplitude * shapes
        spread = prior / (1 + precision * prior)
        ratio = np.sum(signal * spread**2 / prior, axis=1) / (spread @ precision)
        amplitude = np.clip(amplitude * ratio[:, None], least, most)
    gain = precision * amplitude * shapes
    deviance = np.sum(signal / precision / (1 + gain) + np.log1p(gain), axis=1)
    best = int(np.argmin(deviance))
    smoothness, length = _SHAPES[best]
    return Spectrum(smoothness, length, float(amplitude[best, 0]))
