"""What an inversion needs from an error model and a prior.

`model` is the vector of the unknown fields, of length n. One dataset has m data.
"""

from collections.abc import Callable
from typing import Protocol, Self, TypeVar

from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.numerics.arrays import Array

Tick = Callable[[], None]
"""A sign of life, and a chance for the caller to stop the run."""


class ErrorModel(Protocol):
    """The variance of each datum of one experiment. All arrays have length m."""

    @property
    def noise_variance(self) -> Array:
        """Rows × channels."""

    def variance(self, solver_error: Array, unexplained: Array) -> Array:
        """Noise, the solver's error, and the share of `unexplained` that exceeds both."""

    def linearisation_variance(self, solver_error: Array, residual: Array) -> Array:
        """The error of a linear step that would remove `residual`. It vanishes at the minimum."""

    def unexplained_share(self, solver_error: Array, residual: Array) -> float:
        """What `residual` holds beyond the known errors, over the size of the data. Often 0."""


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

    def precision_times(self, model: Array) -> Array:
        """C⁻¹ model."""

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
