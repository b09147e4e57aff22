"""The data of one experiment as a function of the unknowns.

`model` is the vector of the unknown fields, of length n. `values` are those of the terms that enter
the forward model. One dataset has m data.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from carleman_engine.inversion.terms.basis import TermColumns
from carleman_engine.inversion.terms.term import ChannelTerm, Term, Values
from carleman_engine.numerics.arrays import Array


@dataclass(frozen=True)
class Prediction:
    values: Array
    """The m data."""
    error: Array
    """The solver's estimate of its own error in each."""
    samples: Array
    """The record before it is reduced to the data, for reports."""
    sample_error: Array
    misfit: float
    """The relative L2 distance of `samples` from the record. Infinite if the solver overflowed."""
    channels: int = 1
    """The data are rows × channels, flattened."""


class Forward(ABC):
    """A forward model needs `predict` and `jacobian`. The rest is for speed, and for terms."""

    @abstractmethod
    def predict(self, model: Array, values: Values) -> Prediction: ...

    @abstractmethod
    def jacobian(self, model: Array, values: Values) -> Array:
        """n × m, of `approximate`."""

    def approximate(self, model: Array, values: Values, keeps_wave: bool = False) -> Array:
        """The m data, perhaps from a cheaper solver. With `keeps_wave`, a `pullback` follows."""
        return self.predict(model, values).values

    def pullback(self, model: Array, values: Values, pulls: Array) -> Array:
        """The adjoint of `approximate`: k × m in, k × n out."""
        return pulls @ self.jacobian(model, values).T

    def is_linear_between(self, model: Array, other: Array) -> bool:
        """Whether the Jacobian at one serves for the other."""
        return model is other

    @property
    def terms(self) -> tuple[Term, ...]:
        """The other unknowns that enter it."""
        return ()

    def term_rows(self, model: Array, values: Values) -> Array:
        """Terms × m: the derivative in each of `terms`, if there are any."""
        raise NotImplementedError

    def channel_terms(self, prediction: Prediction) -> list[ChannelTerm]:
        """What an instrument may have added to this prediction."""
        return []

    def term_columns(self, model: Array, values: Values, prediction: Prediction) -> TermColumns:
        """The derivatives in both kinds of term, at the model that gave `prediction`."""
        rows = self.term_rows(model, values) if self.terms else np.zeros((0, prediction.error.size))
        return TermColumns(self.terms, rows, tuple(self.channel_terms(prediction)))
