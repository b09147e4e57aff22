"""One unknown field: its slice of the model, its family of priors, and its band.

`part` is that slice, of length `size`. A departure is at the nodes of a grid.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.objective import Fit
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknowns.maps import FieldMap

DEVIATIONS = 1.96
"""Of a normal law, for 95%."""
DETERMINED = 0.5
"""A node is resolved if the data leave at most this share of a wide prior's deviation."""
# Two priors may differ in χ² by twice their degrees of freedom, and this much if those are few.
SLACK = 10


class Trials(NamedTuple):
    """The fit of another guess at one unknown, with all else as it is."""

    of_part: Callable[[Array], Fit]
    of_departure: Callable[[Array], Fit]


@dataclass(frozen=True)
class Choice:
    """A field under the prior that the data prefer."""

    departure: Array
    fit: Fit
    description: dict[str, Any]
    """Of the prior, in the user's units."""
    spread: Any = None
    """What the band needs of it, in a form that is the unknown's own."""


@dataclass(frozen=True)
class Doubts:
    """What the band must count beside the posterior."""

    shifts: Array
    """Size × independent errors of the data: how each would move the slice."""
    persistence: float = 1.0
    """The factor by which the model's own error outweighs independent ones."""
    illumination: Array | None = None
    """At each node, in proportion to the data's curvature in the finest detail."""
    guaranteed: Mask | None = None
    """Where a theorem says that the records determine a field within `bound`."""
    bound: float | None = None


@dataclass(frozen=True)
class Band:
    """The 95% band, at the nodes of the unknown's grid."""

    below: Array
    above: Array
    """How far it reaches from the departure."""
    resolved: Mask
    is_cut_off: Mask
    """Where the data call for a value beyond the limits."""


@dataclass(frozen=True)
class Unknown(ABC):
    map: FieldMap
    grid: Grid

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def departure(self, part: Array, grid: Grid) -> Array:
        """On any grid."""

    @abstractmethod
    def resampled(self, at_nodes: Array, grid: Grid) -> Array:
        """From its own grid to another."""

    @abstractmethod
    def prior(self, part: Array) -> Any:
        """A wide member of its family, for a search that starts at `part`."""

    @abstractmethod
    def choose_prior(self, estimate: Estimate[Any, Any], trials: Trials, tick: Tick) -> Choice:
        """`estimate` is of this slice alone."""

    @abstractmethod
    def band(
        self, estimate: Estimate[Any, Any], choice: Choice, departure: Array, doubts: Doubts
    ) -> Band:
        """About `departure`, which is the choice's unless limits or a safeguard have moved it."""

    def values(self, part: Array, grid: Grid) -> Array:
        return self.map.values(grid, self.departure(part, grid))

    @abstractmethod
    def pullback(self, part: Array, grid: Grid, gradient: Array) -> Array:
        """From a gradient in `values` to one in `part`."""

    def wide_deviation(self, departure: Array) -> float:
        """Of a prior for what may be there: as wide as the field itself, or wider."""
        size = float(np.sqrt(np.mean(departure[self.map.inside(self.grid)] ** 2)))
        return max(self.map.unseen, size)


@dataclass(frozen=True)
class LinearUnknown(Unknown):
    """Its departure is linear in its slice, so it can start anywhere, and move to finer levels."""

    @abstractmethod
    def transposed(self, at_nodes: Array, grid: Grid) -> Array:
        """The transpose of `departure`."""

    @abstractmethod
    def part_for(self, departure: Array) -> Array:
        """The slice that comes nearest to a departure on its own grid."""

    @abstractmethod
    def window_prior(self, part: Array, frequency: float, before: Any | None) -> Any:
        """For a piece of the record, which cannot choose one. `before` served the last piece."""

    @abstractmethod
    def carried(self, coarser: Any, part: Array, prior: Any) -> tuple[Array, Any]:
        """The slice and the prior of a coarser unknown of its kind, as its own."""

    def nesting(self, coarser: Any) -> tuple[Indices, Array] | None:
        """If the coarser slice is part of this one: its places, and each unknown's wavenumber."""
        return None

    def pullback(self, part: Array, grid: Grid, gradient: Array) -> Array:
        derivative = self.map.derivative(grid, self.departure(part, grid))
        return self.transposed(derivative * gradient, grid)


def bears_out(estimate: Estimate[Any, Any], fit: Fit, rise: float = 0.0) -> bool:
    """Whether another prior's linear step still fits. A strongly nonlinear problem may say no.

    `rise` is what the step itself foresees for χ². That much is no sign of a nonlinear problem.
    """
    allowed = max(rise, 0) + 2 * estimate.posterior.freedom + SLACK
    return bool(estimate.chi_square_of(fit) < estimate.chi_square + allowed)
