"""A field in 1D by its value around each node: under a Matérn prior with steps."""

from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.inversion.estimate import Estimate
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.profile_band import averaged, wide_variance, with_shared_error
from carleman_engine.inversion.profile_prior import LENGTHS, SMOOTHNESS, ProfilePrior, Shape
from carleman_engine.inversion.reduced import Bounds, DensePosterior
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknowns.jumps import find_jumps
from carleman_engine.unknowns.unknown import (
    DETERMINED,
    DEVIATIONS,
    Band,
    Choice,
    Doubts,
    LinearUnknown,
    Trials,
    bears_out,
)

ProfileEstimate = Estimate[ProfilePrior, DensePosterior]

# The roughest shape, which follows whatever a window shows.
WINDOW_SHAPE = Shape.near(smoothness=0.5, length=0.23)
# Of a step's usual height: a prior that shrank after one bad step would end the search. And of the
# widest prior: a window sees too little to hold a wider one.
WINDOW_LEAST, WINDOW_WIDEST = 0.2, 1 / 3
# The data ask for a value beyond the range if they put it so many deviations out.
BEYOND_RANGE = 4


@dataclass(frozen=True)
class Profile(LinearUnknown):
    borders: Array
    """Between the parts of the body that take the values of neighbouring nodes."""
    frequency: float
    """The middle of the band, in radians for each crossing."""
    is_anchored: bool
    """Whether a known line goes on before the first node."""

    @property
    def size(self) -> int:
        return self.grid.size

    def departure(self, part: Array, grid: Grid) -> Array:
        return part if grid == self.grid else self.resampled(part, grid)

    def transposed(self, at_nodes: Array, grid: Grid) -> Array:
        lows, shares = np.divmod(np.linspace(0, self.size - 1, grid.size), 1)
        places, weights = np.r_[lows, lows + 1].astype(int), np.r_[1 - shares, shares]
        return np.bincount(places, weights * np.tile(at_nodes, 2))[: self.size].astype(float)

    def part_for(self, departure: Array) -> Array:
        return departure

    def resampled(self, at_nodes: Array, grid: Grid) -> Array:
        """By straight lines, as a spline would ring at a step."""
        return np.asarray(np.interp(grid.axes[0], self.grid.axes[0], at_nodes))

    def prior(self, part: Array) -> ProfilePrior:
        sizes = self.map.sizes(self.frequency)
        bounds = Bounds(*(self.map.departure(self.grid, limit) for limit in self.map.limits))
        return ProfilePrior(
            self.size, sizes.step, sizes.widest, bounds, is_anchored=self.is_anchored
        )

    def window_prior(
        self, part: Array, frequency: float, before: ProfilePrior | None
    ) -> ProfilePrior:
        return before or replace(
            prior := self.prior(part),
            shape=WINDOW_SHAPE,
            holds_shape=True,
            least_deviation=WINDOW_LEAST * prior.step_size,
            largest_deviation=WINDOW_WIDEST * prior.largest_deviation,
        )

    def carried(
        self, coarser: "Profile", part: Array, prior: ProfilePrior
    ) -> tuple[Array, ProfilePrior]:
        """For a prior that has no steps yet."""
        part = coarser.resampled(part, self.grid)
        return part, replace(self.prior(part), shape=prior.shape, features=prior.features)

    def choose_prior(self, estimate: ProfileEstimate, trials: Trials, tick: Tick) -> Choice:
        prior, scaling = estimate.prior, self.map.scaling
        places = self.borders[np.array(prior.steps, dtype=int) - 1]
        description = {
            "kind": "matern_with_steps" if prior.steps else "matern_average",
            "smoothness": SMOOTHNESS[prior.shape.smoothness],
            "length": float(LENGTHS[prior.shape.length] * scaling.length),
            "deviation": prior.amplitude**0.5 * self.map.departure_unit,
            "modes": self.size,
            "degrees_of_freedom": estimate.posterior.freedom,
            "steps": scaling.user_axes((places,))[0].tolist(),
        }
        moments = averaged(prior, estimate.posterior.reduced, tick)
        if bears_out(estimate, fit := trials.of_part(moments.mean)):
            return Choice(moments.mean, fit, description, moments.variance)
        variance = moments.variance + (moments.mean - estimate.model) ** 2
        return Choice(estimate.model, estimate.fit, description, variance)

    def band(
        self, estimate: ProfileEstimate, choice: Choice, departure: Array, doubts: Doubts
    ) -> Band:
        prior, posterior = estimate.prior, estimate.posterior
        variance = doubts.persistence * with_shared_error(choice.spread, posterior)
        variance += estimate.solver_shift**2 + np.sum(doubts.shifts**2, axis=1)
        deviation = self.wide_deviation(departure)
        wide = wide_variance(prior, posterior.reduced, deviation)
        dimness = wide / (DETERMINED * deviation) ** 2
        # Towards the unseen part, the wide prior takes over.
        half_width = DEVIATIONS * np.sqrt(np.maximum(variance, np.minimum(dimness, 1) ** 2 * wide))
        below, above = np.zeros((2, self.size))
        for jump in find_jumps(self.borders, prior, posterior.reduced):
            beyond = self.grid.axes[0] - jump.place
            # A node this near may lie on the jump's other side.
            other = -np.sign(beyond) * jump.height * (np.abs(beyond) < DEVIATIONS * jump.deviation)
            below, above = np.maximum(below, -other), np.maximum(above, other)
        (low, high), wanted = prior.bounds, posterior.unbounded_mean
        is_cut_off = (
            np.maximum(low - wanted, wanted - high) > BEYOND_RANGE * posterior.variance**0.5
        )
        return Band(half_width + below, half_width + above, dimness <= 1, is_cut_off)
