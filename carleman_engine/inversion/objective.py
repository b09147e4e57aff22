"""The whole objective of the least-squares finish.

For the unknown field x, the terms θ, and experiments e with data d_e and forward models F_e:

    Ψ(x, θ) = Σ_e Σ_i (F_e(x, θ) − d_e)_i² / v_ei  +  xᵀ C⁻¹ x  +  Σ_k θ_k² / s_k²

That is −2 log of the posterior density, up to a constant. Its parts come from elsewhere:

    F_e   a `Forward`. Record and model go through the same averages, so these add no bias.
    v_e   an `ErrorModel`: noise + the solver's own error² + what no x explains.
    C     a `Prior`, the member of its family with the greatest marginal likelihood.
    θ     the instrument's faults and the body's losses, each a `Term`.
    s     their scales, from the evidence for each. An absent term has s = 0.

An optimiser holds v, C and s fixed while it takes a step, and chooses them anew between steps. With
J and Φ the derivatives in x and θ at the minimum, the band comes from the posterior covariance

    (J (V + Φᵀ S² Φ)⁻¹ Jᵀ + C⁻¹)⁻¹

References: A. Tarantola, Inverse Problem Theory (SIAM, 2005), chapter 3. D. MacKay, Bayesian
interpolation, Neural Computation 4 (1992), for the choice of C.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.interfaces import ErrorModel
from carleman_engine.inversion.model_error import correlation_length
from carleman_engine.inversion.tasks import Executor, Task, Threads
from carleman_engine.inversion.terms.basis import TermBasis
from carleman_engine.inversion.terms.evidence import GridErrors
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array

ForwardT = TypeVar("ForwardT", bound=Forward, covariant=True)
# Each wave that is kept for its adjoint saves a quarter of a gradient, and costs its checkpoints.
KEPT_WAVES = 4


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
    values: Values
    """Of the terms in the forward models. Those of the channels are not in `residual`."""


class Objective(Generic[ForwardT]):
    """`model` has length n. Arrays of data run through all datasets, and have length m."""

    def __init__(
        self,
        datasets: Sequence[Dataset[ForwardT]],
        executor: Executor | None = None,
        view: object = None,
    ) -> None:
        """`view` is the value from which the datasets were made. Each task carries it."""
        self.datasets, self._executor, self._view = tuple(datasets), executor or Threads(), view
        self.forwards = [dataset.forward for dataset in datasets]
        self.data = _joined(dataset.values for dataset in datasets)
        self._ends = np.cumsum([len(dataset.values) for dataset in datasets])[:-1]
        self._latest: tuple[Array, Fit] | None = None

    def fit(self, model: Array, values: Values) -> Fit:
        if not (self._latest and self._latest[0] is model and self._latest[1].values == values):
            self._latest = model, self.fit_of(self.each("predict", model, values), values)
        return self._latest[1]

    def each(self, method: str, *arguments: object) -> list[Any]:
        """The outcome of this method of every forward model."""
        return self._run(method, dict.fromkeys(range(len(self.datasets)), arguments))

    def jacobian(self, dataset: int, model: Array, values: Values) -> Array:
        """n × the data of one dataset."""
        return np.asarray(self._run("jacobian", {dataset: (model, values)})[0])

    def approximate(self, model: Array, values: Values, *, keeps_waves: bool = False) -> Array:
        """The data from the cheaper solvers. Only a few waves are kept, however many there are."""
        count = len(self.datasets)
        calls = {k: (model, values, keeps_waves and k >= count - KEPT_WAVES) for k in range(count)}
        return _joined(self._run("approximate", calls))

    def pullback(self, model: Array, values: Values, pulls: Array) -> Array:
        """The adjoint of `approximate`: k × m in, k × n out. The kept waves are used up first."""
        parts = list(enumerate(np.split(pulls, self._ends, axis=1)))[::-1]
        calls = {number: (model, values, part) for number, part in parts}
        return np.asarray(sum(self._run("pullback", calls)))

    def basis(self, model: Array, fit: Fit) -> TermBasis:
        """Φ."""
        calls = {k: (model, fit.values, wave) for k, wave in enumerate(fit.predictions)}
        return TermBasis(self._run("term_columns", calls))

    def fit_of(self, predictions: Sequence[Prediction], values: Values) -> Fit:
        return Fit(
            _joined(each.values for each in predictions) - self.data,
            _joined(each.error for each in predictions),
            math.hypot(*(each.misfit for each in predictions)) / math.sqrt(len(predictions)),
            tuple(predictions),
            values,
        )

    def is_linear_between(self, model: Array, other: Array) -> bool:
        return all(dataset.forward.is_linear_between(model, other) for dataset in self.datasets)

    def variance(self, fit: Fit, unexplained: Array) -> Array:
        """v, where `unexplained` is the part of the residual that no step will remove."""
        parts = zip(self.datasets, fit.predictions, self.split(unexplained), strict=True)
        return _joined(dataset.errors.variance(wave.error, left) for dataset, wave, left in parts)

    def linearisation_variance(self, fit: Fit, residual: Array) -> Array:
        parts = zip(self.datasets, fit.predictions, self.split(residual), strict=True)
        return _joined(
            dataset.errors.linearisation_variance(wave.error, left) for dataset, wave, left in parts
        )

    def unexplained_shares(self, fit: Fit, residual: Array) -> list[float]:
        """Of each dataset, beyond its noise and the solver's error."""
        parts = zip(self.datasets, fit.predictions, self.split(residual), strict=True)
        return [dataset.errors.unexplained_share(wave.error, left) for dataset, wave, left in parts]

    def smooth_errors(self, fit: Fit, share: float) -> Array:
        """A variance for errors that look like terms: this share of each dataset, and the solver's.

        The solver's is raised by the number of data over which it stays alike.
        """
        return _joined(
            share**2 * np.mean(dataset.values**2) + _persisting(wave)
            for dataset, wave in zip(self.datasets, fit.predictions, strict=True)
        )

    def grid_errors(self, residual: Array, variance: Array, share: float) -> GridErrors:
        """Its floor is this share of each dataset."""
        noise = _joined(each.errors.noise_variance.ravel() for each in self.datasets) / variance
        excess = float(np.sum(residual**2 / variance - noise) - 4 * np.linalg.norm(noise))
        pairs = zip(self.datasets, self.split(variance), strict=True)
        floor = sum(share**2 * np.mean(each.values**2) * np.sum(1 / part) for each, part in pairs)
        return GridErrors(max(excess, 0.0), float(floor))

    def misfit_near(self, fit: Fit, residual: Array) -> float:
        """The misfit for this residual, if what varies within each average is as in `fit`."""
        shares = _joined(dataset.shares for dataset in self.datasets) / len(self.datasets)
        return math.sqrt(max(fit.misfit**2 + float(shares @ (residual**2 - fit.residual**2)), 0))

    def split(self, values: Array) -> list[Array]:
        """One part for each dataset."""
        return np.split(values, self._ends)

    def _run(self, method: str, calls: Mapping[int, tuple[object, ...]]) -> list[Any]:
        """`calls` has the arguments for each dataset that is asked."""
        tasks = [Task(self._view, number, method, given) for number, given in calls.items()]
        return list(self._executor.map(tasks, self.forwards))


def _persisting(prediction: Prediction) -> Array:
    error = prediction.error.reshape(-1, prediction.channels)
    length = correlation_length(error / (np.abs(error).max() or 1.0))
    return np.broadcast_to((length - 1) * np.mean(error**2, axis=0), error.shape).ravel()


def _joined(parts: Iterable[Array]) -> Array:
    return np.concatenate(list(parts))
