"""The whole objective of the least-squares finish.

For the vector x of all unknowns, and experiments e with data d_e and forward models F_e:

    Φ(x) = Σ_e Σ_i (F_e(x) − d_e)_i² / v_ei  +  xᵀ C⁻¹ x

That is −2 log of the posterior density, up to a constant. Its parts come from elsewhere:

    F_e   a `Forward`. Record and model go through the same averages, so these add no bias.
    v_e   an `ErrorModel`: noise + the solver's own error² + what no x explains.
    C     a `Prior`, the member of its family with the greatest marginal likelihood.

An optimiser holds v and C fixed while it takes a step, and chooses both anew between steps. With J
the Jacobian at the minimum, the posterior covariance (J V⁻¹ Jᵀ + C⁻¹)⁻¹ gives the band.

References: A. Tarantola, Inverse Problem Theory (SIAM, 2005), chapter 3. D. MacKay, Bayesian
interpolation, Neural Computation 4 (1992), for the choice of C.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.inversion.interfaces import ErrorModel, Forward, Posterior, Prediction

ForwardT = TypeVar("ForwardT", bound=Forward, covariant=True)


@dataclass(frozen=True)
class Dataset(Generic[ForwardT]):
    """One experiment."""

    forward: ForwardT
    values: Array
    errors: ErrorModel
    shares: Array
    """The squared misfit grows by this times the square of each datum's residual."""


@dataclass(frozen=True)
class Fit:
    """How well one model explains the data. The arrays run through all datasets."""

    residual: Array
    solver_error: Array
    misfit: float
    predictions: tuple[Prediction, ...]

    def chi_square(self, variance: Array) -> float:
        return float(np.sum(self.residual**2 / variance))


class Objective(Generic[ForwardT]):
    def __init__(self, datasets: Sequence[Dataset[ForwardT]]) -> None:
        self.datasets = tuple(datasets)
        self.data = _joined(dataset.values for dataset in datasets)
        self._ends = np.cumsum([len(dataset.values) for dataset in datasets])[:-1]
        self._latest: tuple[Array, Fit] | None = None

    @staticmethod
    def value(model: Array, fit: Fit, variance: Array, posterior: Posterior) -> float:
        """Φ."""
        return fit.chi_square(variance) + posterior.penalty(model)

    def fit(self, model: Array) -> Fit:
        if self._latest is None or self._latest[0] is not model:
            predictions = [dataset.forward.predict(model) for dataset in self.datasets]
            self._latest = model, self.fit_of(predictions)
        return self._latest[1]

    def fit_of(self, predictions: Sequence[Prediction]) -> Fit:
        return Fit(
            _joined(each.values for each in predictions) - self.data,
            _joined(each.error for each in predictions),
            math.hypot(*(each.misfit for each in predictions)) / math.sqrt(len(predictions)),
            tuple(predictions),
        )

    def jacobian(self, model: Array) -> Array:
        """Unknowns × data."""
        return _joined(dataset.forward.jacobian(model) for dataset in self.datasets)

    def is_linear_between(self, model: Array, other: Array) -> bool:
        return all(dataset.forward.is_linear_between(model, other) for dataset in self.datasets)

    def variance(self, fit: Fit, unexplained: Array) -> Array:
        """v, where `unexplained` is the part of the residual that no step will remove."""
        parts = zip(self.datasets, fit.predictions, self.split(unexplained), strict=True)
        return _joined(dataset.errors.variance(own.error, left) for dataset, own, left in parts)

    def linearisation_variance(self, fit: Fit) -> Array:
        parts = zip(self.datasets, fit.predictions, self.split(fit.residual), strict=True)
        return _joined(
            dataset.errors.linearisation_variance(own.error, residual)
            for dataset, own, residual in parts
        )

    def misfit_near(self, fit: Fit, residual: Array) -> float:
        """The misfit for this residual, if what varies within each average is as in `fit`."""
        shares = _joined(dataset.shares for dataset in self.datasets) / len(self.datasets)
        return math.sqrt(max(fit.misfit**2 + float(shares @ (residual**2 - fit.residual**2)), 0))

    def split(self, values: Array) -> list[Array]:
        """One part for each dataset."""
        return np.split(values, self._ends)


def _joined(parts: Iterable[Array]) -> Array:
    arrays = list(parts)
    # A lone Jacobian may fill most of the memory, so it is not copied.
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)
