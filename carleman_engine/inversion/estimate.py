"""What an optimiser finds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from carleman_engine.arrays import Array
from carleman_engine.inversion.interfaces import PosteriorT
from carleman_engine.inversion.objective import Fit

Report = Callable[[Array, float], None]
"""Takes the model and the relative misfit of each iterate."""

PriorT = TypeVar("PriorT", covariant=True)


@dataclass(frozen=True)
class Estimate(Generic[PriorT, PosteriorT]):
    model: Array
    fit: Fit
    variance: Array
    """Of each datum."""
    unexplained: Array
    """The part of the residual that no step would remove."""
    prior: PriorT
    posterior: PosteriorT
    solver_shift: Array
    """How far the forward solver's error would move the model."""
    converged: bool

    @property
    def chi_square(self) -> float:
        return self.fit.chi_square(self.variance)
