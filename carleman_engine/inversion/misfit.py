"""Other measures of misfit than the difference. A start may use any; a band needs the plain one."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Term, Values
from carleman_engine.numerics.arrays import Array


class Misfit(Protocol):
    def __call__(self, predicted: Array, observed: Array) -> tuple[Array, Any]:
        """The m residuals whose weighted squares are summed, and their derivative in `predicted`.

        That is an m × m matrix, dense or sparse.
        """


def with_misfit(dataset: Dataset[Forward], misfit: Misfit) -> Dataset[Forward]:
    """A dataset whose residual is that of `misfit`, for either optimiser."""
    return replace(dataset, forward=_Compared(dataset.forward, dataset.values, misfit))


@dataclass(frozen=True)
class _Compared(Forward):
    """It predicts the data plus the misfit's residual."""

    plain: Forward
    observed: Array
    misfit: Misfit

    def predict(self, model: Array, values: Values) -> Prediction:
        plain = self.plain.predict(model, values)
        residual, derivative = self.misfit(plain.values, self.observed)
        return replace(plain, values=self.observed + residual, error=derivative @ plain.error)

    def approximate(self, model: Array, values: Values, keeps_wave: bool = False) -> Array:
        predicted = self.plain.approximate(model, values, keeps_wave)
        return self.observed + self.misfit(predicted, self.observed)[0]

    def jacobian(self, model: Array, values: Values) -> Array:
        rows: Array = self.plain.jacobian(model, values) @ self._derivative(model, values).T
        return rows

    def pullback(self, model: Array, values: Values, pulls: Array) -> Array:
        return self.plain.pullback(model, values, pulls @ self._derivative(model, values))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.plain.terms

    def term_rows(self, model: Array, values: Values) -> Array:
        rows: Array = self.plain.term_rows(model, values) @ self._derivative(model, values).T
        return rows

    def _derivative(self, model: Array, values: Values) -> Any:
        return self.misfit(self.plain.approximate(model, values), self.observed)[1]
