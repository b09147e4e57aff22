"""The record at one frequency as a function of the fields at the nodes.

The m data are the real and imaginary parts of the measured pairs.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import ssyrk

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid, along_axes
from carleman_engine.physics.scattering.errors import ToneErrors
from carleman_engine.physics.scattering.medium import OpenMedium
from carleman_engine.waves.open.scatterer import Scatterer, Waves

# Of the waves. The data's error is about its square.
SEARCH_TOLERANCE, FINAL_TOLERANCE = 1e-2, 1e-4
# Patterns that the sensors hear less than this, beside the loudest, add no curvature.
FAINTEST_HEARD = 2e-3
# Rows of the Jacobian in one product: enough for its full speed.
ROWS_AT_ONCE = 512


class Slope(NamedTuple):
    """Of half the squared residual, with the sources' strengths integrated out."""

    gradient: Array
    block: Any
    """Both are in the modes of all fields. The curvature is in single precision."""


class ScatteringForward(Forward):
    def __init__(self, errors: ToneErrors, medium: OpenMedium, grid: Grid, modes: Cosines) -> None:
        """`modes` are those that this frequency can see."""
        self.tone, self.modes = errors.tone, modes
        self._errors, self._medium, self._grid = errors, medium, grid
        self._latest: tuple[Array, Waves] | None = None

    @cached_property
    def scatterer(self) -> Scatterer:
        k = self._medium.wavenumber(self.tone.omega)
        return Scatterer(k, self._grid, self.tone.sources, self.tone.sensors)

    def predict(self, model: Array, values: Values) -> Prediction:
        return self._prediction(self._exact(model))

    def trial(self, model: Array, is_near: bool) -> Prediction:
        """Fast, and in single precision. If `is_near`, it starts from the last trial's waves."""
        guess = self._latest[1].fields if is_near and self._latest else None
        waves = self.scatterer.solve(self._contrast(model), SEARCH_TOLERANCE, guess)
        if np.isfinite(waves.scattered).all():
            self._latest = model, waves
        return self._prediction(waves)

    def slope(self, model: Array) -> Slope:
        """For errors of variance 1. It is cheapest at the model of the last trial."""
        if not (self._latest and np.array_equal(self._latest[0], model)):
            self.trial(model, is_near=True)
        assert self._latest
        waves, errors = self._latest[1], self._errors
        predicted, slopes = self._predicted(waves), self._slopes(model)
        weighting = errors.weighting(predicted)
        factors = errors.factors(predicted, weighting)
        pulls = factors * errors.left(predicted, weighting).conj()
        gradient = (slopes * self.scatterer.pullback(waves.fields, pulls)).real
        gradient = self.modes.gradient_from(gradient.T.reshape(*self._grid.shape, -1), self._grid)
        block = self._block(waves, slopes, factors, errors.coupling(predicted, weighting))
        return Slope(gradient.T.ravel(), block)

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

    def _block(
        self, waves: Waves, slopes: ComplexArray, factors: ComplexArray, coupling: Array
    ) -> Any:
        """One source at a time, with its sensors reduced to the patterns that they can hear."""
        scatterer, single = self.scatterer, np.complex64
        sent, heard = scatterer.antenna_waves(waves.fields)
        # The products are small beside the limits of single precision unless they are scaled.
        size = float(
            np.abs(scatterer.sources.shares).max() * np.abs(scatterer.sensors.shares).max()
        )
        sent = (factors * scatterer.sources.shares / size).astype(single) @ sent
        heard, weights = np.ascontiguousarray(heard.T), (slopes * scatterer.volume).astype(single)
        matrices: list[Any] = [
            matrix.T.astype(np.float32) for matrix in self.modes.matrices(self._grid)
        ]
        predicted, count = self._predicted(waves), len(slopes) * self.modes.count
        block, rows = np.zeros((count, count), np.float32, order="F"), []
        strengths = np.zeros((len(sent), count), dtype=complex)

        def in_modes(at_nodes: Any) -> Any:
            parts = along_axes(matrices, at_nodes.view(np.float32).reshape(*self._grid.shape, -1))
            return parts[tuple(self.modes.numbers)].view(single)

        for source, hearing in enumerate(self._hearing):
            products = np.vstack([in_modes(heard * (w * sent[source])[:, None]) for w in weights])
            along = predicted[source].conj() @ scatterer.sensors.shares
            strengths[source] = products @ along.astype(single)
            rows.append((products @ hearing).view(np.float32))
            if sum(row.shape[1] for row in rows) >= ROWS_AT_ONCE or source == len(sent) - 1:
                block = ssyrk(1.0, np.hstack(rows).T, 1.0, block, trans=True, overwrite_c=True)
                rows = []
        values, vectors = np.linalg.eigh(coupling)
        lost = (vectors * np.sqrt(np.maximum(values, 0))).T @ strengths
        lost = np.vstack([lost.real, lost.imag]).astype(np.float32)
        block = ssyrk(-1.0, lost, 1.0, block, trans=True, overwrite_c=True)
        return (block + np.triu(block, 1).T) * np.float32(size**2)

    @cached_property
    def _hearing(self) -> list[Any]:
        """For each source, the sensors' patterns × combinations of equal noise that it has."""
        shares, found = self.scatterer.sensors.shares, []
        for measured in self.tone.measured:
            values, vectors = np.linalg.eigh(shares[measured].T @ shares[measured].conj())
            kept = values >= FAINTEST_HEARD**2 * values[-1]
            found.append((vectors[:, kept] * np.sqrt(values[kept])).astype(np.complex64))
        return found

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
