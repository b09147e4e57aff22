"""The record at one frequency as a function of the fields at the nodes.

The m data are the real and imaginary parts of the measured pairs.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid, along_axes
from carleman_engine.physics.scattering.errors import ToneErrors
from carleman_engine.physics.scattering.medium import OpenMedium
from carleman_engine.waves.open.scatterer import FAINTEST, Scatterer, Waves

# Of the waves. The data's error is about its square.
SEARCH_TOLERANCE, FINAL_TOLERANCE = 1e-2, 1e-4
# Of the sources that give the curvature. Fewer might not have all the gaps in the pairs alike.
FEWEST_CHOSEN = 24
# Rows of the Jacobian in one product: enough for its full speed.
ROWS_AT_ONCE = 512


class Derivatives(NamedTuple):
    """Of half the squared residual, with the sources' strengths integrated out."""

    gradient: Array
    block: Array
    """Both are in the modes of all fields. Only the upper triangle of the curvature is filled."""


class Hearing(NamedTuple):
    """The singular vectors and values of the sensors that one source has."""

    patterns: ComplexArray
    """Sensors × directions."""
    sizes: Array
    mixing: Any
    """The sensors' own patterns × directions, in single precision."""


class ScatteringForward(Forward):
    def __init__(self, errors: ToneErrors, medium: OpenMedium, grid: Grid, modes: Cosines) -> None:
        """`modes` are those that this frequency can see."""
        self.tone, self.modes = errors.tone, modes
        self._errors, self._medium, self._grid = errors, medium, grid
        self._latest: tuple[Array, Waves] | None = None

    @cached_property
    def scatterer(self) -> Scatterer:
        return Scatterer(self.tone.k, self._grid, self.tone.skeleton, len(self.tone.sources))

    def predict(self, model: Array, values: Values) -> Prediction:
        return self._prediction(self._exact(model))

    def trial(self, model: Array, is_near: bool) -> Prediction:
        """Fast, and in single precision. If `is_near`, it starts from the last trial's waves."""
        guess = self._latest[1].fields if is_near and self._latest else None
        waves = self.scatterer.solve(self._contrast(model), SEARCH_TOLERANCE, guess)
        if np.isfinite(waves.scattered).all():
            self._latest = model, waves
        return self._prediction(waves)

    def slope(self, model: Array) -> Derivatives:
        """For errors of variance 1. It is cheapest at the model of the last trial."""
        if not (self._latest and np.array_equal(self._latest[0], model)):
            self.trial(model, is_near=True)
        assert self._latest
        waves, errors = self._latest[1], self._errors
        predicted, slopes = self._predicted(waves), self._slopes(model)
        weighting, count = errors.weighting(predicted), len(slopes) * self.modes.count
        left, factors = errors.left(predicted, weighting), errors.factors(predicted, weighting)
        at_nodes = (slopes * self.scatterer.pullback(waves.fields, factors * left.conj())).real
        gradient = self.modes.gradient_from(at_nodes.T.reshape(*self._grid.shape, -1), self._grid)

        block, pending, mimicked = np.zeros((count, count), order="F"), [], []
        chosen, weight = list(self._hearing), self._weight
        for source, rows in zip(chosen, self._rows(waves, slopes, factors), strict=True):
            mimicked.append(rows @ (predicted[source].conj() @ self._hearing[source].patterns))
            pending.append(rows.view(float))
            if sum(each.shape[1] for each in pending) >= ROWS_AT_ONCE or source == chosen[-1]:
                block = dsyrk(weight, np.hstack(pending).T, 1.0, block, trans=1, overwrite_c=True)
                pending = []
        # What a change of the strengths could mimic is no evidence.
        values, vectors = np.linalg.eigh(errors.coupling(predicted[chosen], weighting))
        lost = (vectors * np.sqrt(np.maximum(values, 0))).T @ np.array(mimicked)
        lost = np.vstack([lost.real, lost.imag])
        block = dsyrk(-weight, lost, 1.0, block, trans=1, overwrite_c=True)
        return Derivatives(gradient.T.ravel(), block)

    def jacobian(self, model: Array, values: Values) -> Array:
        scatterer, (sources, sensors) = self.scatterer, np.nonzero(self.tone.measured)
        sent, heard = scatterer.antenna_waves(self._exact(model).fields)
        sent, heard = scatterer.sources.shares @ sent, scatterer.sensors.shares @ heard
        slopes = (self._slopes(model) * scatterer.volume)[:, :, None]
        rows = np.ascontiguousarray(slopes * (sent[sources] * heard[sensors]).T)
        return np.asarray(rows.view(float).reshape(len(model), -1))

    def pullback(self, model: Array, values: Values, pulls: Array) -> Array:
        fields, slopes = self._exact(model).fields, self._slopes(model)
        matrices = (self._errors.as_matrix(pull).conj() for pull in pulls)
        return np.array(
            [(slopes * self.scatterer.pullback(fields, m)).real.ravel() for m in matrices]
        )

    def _rows(self, waves: Waves, slopes: ComplexArray, factors: ComplexArray) -> Iterator[Any]:
        """For each chosen source, modes × the patterns that its sensors hear: the Jacobian."""
        scatterer, single = self.scatterer, np.complex64
        sent, heard = scatterer.antenna_waves(waves.fields)
        shares = (factors * scatterer.sources.shares)[list(self._hearing)]
        # Single precision has a small range.
        size = float(np.abs(shares).max()) or 1.0
        sent, heard = (shares / size).astype(single) @ sent, np.ascontiguousarray(heard.T)
        weights = slopes.astype(single)
        matrices: list[Any] = [m.T.astype(np.float32) for m in self.modes.matrices(self._grid)]

        def in_modes(at_nodes: Any) -> Any:
            parts = along_axes(matrices, at_nodes.view(np.float32).reshape(*self._grid.shape, -1))
            return parts[tuple(self.modes.numbers)].view(single)

        for wave, hearing in zip(sent, self._hearing.values(), strict=True):
            products = np.vstack([in_modes(heard * (row * wave)[:, None]) for row in weights])
            yield (products @ hearing.mixing) * (size * scatterer.volume * hearing.sizes)

    @cached_property
    def _hearing(self) -> dict[int, Hearing]:
        """By source. Of many more sources than they have patterns, some stand for the rest."""
        used, found = np.flatnonzero(self.tone.measured.any(axis=1)), {}
        enough = max(FEWEST_CHOSEN, len(self.scatterer.sources.patterns))
        for source in used[:: max(1, len(used) // enough)].tolist():
            shares = self.scatterer.sensors.shares * self.tone.measured[source][:, None]
            patterns, sizes, mixing = np.linalg.svd(shares, full_matrices=False)
            kept = sizes >= FAINTEST * sizes[0]
            mixing = mixing[kept].T.astype(np.complex64)
            found[source] = Hearing(patterns[:, kept], sizes[kept], mixing)
        return found

    @property
    def _weight(self) -> float:
        """The pairs for which each pair of a chosen source stands."""
        return float(self.tone.measured.sum() / self.tone.measured[list(self._hearing)].sum())

    def _exact(self, model: Array) -> Waves:
        return self.scatterer.solve(self._contrast(model), FINAL_TOLERANCE, precision=complex)

    def _departures(self, model: Array) -> list[Array]:
        return list(model.reshape(-1, *self._grid.shape))

    def _contrast(self, model: Array) -> ComplexArray:
        return self._medium.contrast(self.tone.omega, self._grid, self._departures(model))

    def _slopes(self, model: Array) -> ComplexArray:
        return self._medium.slopes(self.tone.omega, self._grid, self._departures(model))

    def _predicted(self, waves: Waves) -> ComplexArray:
        return self.tone.direct + waves.scattered * self.tone.measured

    def _prediction(self, waves: Waves) -> Prediction:
        predicted, errors, misfit = self._predicted(waves), self._errors, np.inf
        if np.isfinite(predicted).all():
            left = errors.left(predicted, errors.weighting(predicted))
            misfit = float(np.linalg.norm(left) / (np.linalg.norm(self.tone.data) or 1.0))
        values = predicted[self.tone.measured].view(float)
        return Prediction(values, np.zeros(len(values)), np.zeros(0), np.zeros(0), misfit, 2)
