"""What an inversion needs from a forward model, an error model and a prior.

`model` is the vector of the unknown field, of length n. One dataset has m data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.terms.term import ChannelTerm, Term, Values
from carleman_engine.numerics.arrays import Array

Tick = Callable[[], None]
"""A sign of life, and a chance for the caller to stop the run."""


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


class Forward(Protocol):
    """The data of one experiment as a function of the unknowns."""

    @property
    def terms(self) -> tuple[Term, ...]:
        """The other unknowns that enter it."""

    def predict(self, model: Array, values: Values) -> Prediction: ...

    def jacobian(self, model: Array, values: Values) -> Array:
        """n × m. It may come from a cheaper solver than `predict`."""

    def term_rows(self, model: Array, values: Values) -> Array:
        """The same for `terms`."""

    def channel_terms(self, prediction: Prediction) -> list[ChannelTerm]:
        """What an instrument may have added to this prediction."""

    def is_linear_between(self, model: Array, other: Array) -> bool:
        """Whether the Jacobian at one serves for the other."""


class AdjointForward(Forward, Protocol):
    """For a model whose Jacobian is too large to form. Both methods use the cheaper solver."""

    def approximate(self, model: Array, values: Values) -> Array: ...

    def approximate_with_adjoint(
        self, model: Array, values: Values
    ) -> tuple[Array, Callable[[Array], Array]]:
        """The data, and v ↦ Jacobian · v. Call that at most once."""


class ErrorModel(Protocol):
    """The variance of each datum of one experiment. All arrays have length m."""

    @property
    def noise_variance(self) -> Array:
        """Rows × channels."""

    def variance(self, solver_error: Array, unexplained: Array) -> Array:
        """Noise, the solver's error, and the share of `unexplained` that exceeds both."""

    def linearisation_variance(self, solver_error: Array, residual: Array) -> Array:
        """The error of a linear step that would remove `residual`. It vanishes at the minimum."""


class Posterior(Protocol):
    """A Gaussian prior times a linearised likelihood."""

    @property
    def likelihood(self) -> Likelihood: ...

    @property
    def step(self) -> Array:
        """From the likelihood's point to the posterior mean."""

    @property
    def decrease(self) -> float:
        """The fall of the objective that `step` promises."""

    @property
    def freedom(self) -> float:
        """The number of directions that the data determine: the trace of the hat matrix."""

    def penalty(self, model: Array) -> float:
        """modelᵀ C⁻¹ model, for the prior's covariance C."""

    def free_step(self) -> Array:
        """The step that a far weaker prior would allow."""

    def covariance_times(self, gradient: Array) -> Array:
        """For one gradient, or for each column."""


PosteriorT = TypeVar("PosteriorT", bound=Posterior, covariant=True)


class Prior(Protocol[PosteriorT]):
    """One member of a family of Gaussian priors of mean zero."""

    def condition(self, likelihood: Likelihood, *, thorough: bool) -> tuple[Self, PosteriorT]:
        """A member of greater marginal likelihood, if one is found, and its posterior."""

    def posterior(self, likelihood: Likelihood) -> PosteriorT: ...
