"""The Jacobian of all datasets at one point, in memory that does not grow with their number."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carleman_engine.inversion.likelihood import Likelihood, curvature
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.terms.joint import JointLikelihood
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array

# Entries that are kept, beyond the first dataset's: 400 MB. The others are computed for each use.
KEPT_ENTRIES = 5e7


class Linearisation:
    def __init__(self, objective: Objective[Any], model: Array, fit: Fit) -> None:
        self._objective, self.point, self.values = objective, model, fit.values
        self._kept: list[Array] = []

    def joint(self, point: Array, residual: Array, weights: Weights) -> JointLikelihood:
        basis, split = weights.basis, self._objective.split
        block, gradient = np.zeros((len(point), len(point))), np.zeros(len(point))
        cross = np.zeros((len(point), basis.size))
        parts = zip(self._blocks(), split(residual), split(weights.variance), strict=True)
        for dataset, (jacobian, part, variance) in enumerate(parts):
            block += curvature(jacobian, variance)
            gradient += jacobian @ (part / variance)
            if basis.size:
                products = basis.own_products(dataset, jacobian, 1 / variance)
                cross[:, basis.places[dataset]] += products
        plain = Likelihood(point, gradient, np.arange(len(point)), block, np.diag(block).copy())
        return JointLikelihood(plain, cross, basis.times(residual / weights.variance), weights)

    def along(self, steps: Array) -> Array:
        """The change of the data for a step, or for each of several."""
        return np.concatenate([steps @ jacobian for jacobian in self._blocks()], axis=-1)

    def times(self, data: Array) -> Array:
        """Data × anything in, unknowns × the same out."""
        parts = zip(self._blocks(), self._objective.split(data), strict=True)
        return np.asarray(sum(jacobian @ part for jacobian, part in parts))

    def _blocks(self) -> Iterator[Array]:
        """Unknowns × data, for each dataset."""
        yield from list(self._kept)
        room = KEPT_ENTRIES - sum(block.size for block in self._kept[1:])
        for number in range(len(self._kept), len(self._objective.datasets)):
            jacobian = self._objective.jacobian(number, self.point, self.values)
            room -= jacobian.size if number else 0
            if room >= 0:
                self._kept.append(jacobian)
            yield jacobian
