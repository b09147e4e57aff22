"""Where an optimiser starts, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from carleman_engine.inversion.interfaces import PosteriorT, Prior
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.terms.step import TermStep, without_terms
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array, Indices

Report = Callable[[Array, float], None]
"""Takes the model and the relative misfit of each iterate."""

# In χ², for each direction that a fit determines: about the cost of a parameter in the evidence.
COST_OF_FREEDOM = 3

PriorT = TypeVar("PriorT", covariant=True)
AnyPrior = TypeVar("AnyPrior", bound=Prior[Any])


Ending = Literal["converged", "stalled", "max_iterations"]
"""A fit has stalled if its step is still long, but no part of it gains."""


class Curvature(NamedTuple):
    """What a coarser fit knows of the data's curvature, for an optimiser with no Jacobian."""

    coupled: Indices
    block: Array
    """Between the `coupled` unknowns, up to a factor."""
    wavenumbers: Array
    """Of all n unknowns. The curvature falls about as their inverse square."""


@dataclass(frozen=True)
class Start(Generic[PriorT]):
    model: Array
    prior: PriorT
    calibration: Calibration = field(default_factory=Calibration)
    unexplained: Array | None = None
    """The part of the residual that is already known to last."""
    curvature: Curvature | None = None


@dataclass(frozen=True)
class Estimate(Generic[PriorT, PosteriorT]):
    model: Array
    fit: Fit
    weights: Weights
    unexplained: Array
    """The part of the residual that no step would remove."""
    prior: PriorT
    posterior: PosteriorT
    """Of the field, with the terms integrated out."""
    calibration: Calibration
    solver_shift: Array
    """How far the forward solver's error would move the model."""
    ending: Ending

    @cached_property
    def chi_square(self) -> float:
        return self.chi_square_of(self.fit)

    @property
    def cost(self) -> float:
        """About −2 log of the evidence. A fit that leaves more pays for its larger variance."""
        volume = float(np.log(self.weights.variance).sum())
        return self.chi_square + volume + COST_OF_FREEDOM * self.posterior.freedom

    def chi_square_of(self, fit: Fit) -> float:
        """Of any model, with the terms that suit it best."""
        return self.weights.chi_square(without_terms(fit, self.weights.basis))

    def left_of(self, fit: Fit) -> Array:
        """Its residual with those terms."""
        return self.weights.cleaned(without_terms(fit, self.weights.basis))

    def values_for(self, fit: Fit) -> Values | None:
        """Those terms, or None if the fit's own are as good."""
        step = TermStep(self.weights, fit, without_terms(fit, self.weights.basis))
        return step.values(1) if step.decrease > 1 else None

    def resumed(self) -> Start[PriorT]:
        return Start(self.model, self.prior, self.calibration, self.unexplained)


class Optimiser(Protocol):
    def minimise(
        self, objective: Objective[Any], start: Start[AnyPrior], report: Report
    ) -> Estimate[AnyPrior, Any] | None:
        """For any prior and any misfit. None if the solver overflows at the start."""
