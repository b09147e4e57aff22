"""The prior of a profile on an interval.

    profile = Matérn process + Σ_j height_j · (x ≥ x_j) + slopes

The steps are a dictionary of features, each absent or Gaussian. The marginal likelihood picks them
together with the Matérn's smoothness, length and amplitude. So a smooth profile gets no step, a
staircase next to no Matérn part, and a jump on a slope both. Where a known line goes on before the
first node, the Matérn part starts from 0, and the joint too is smooth or a step. A smooth spot on
a flat line suits neither part, and becomes a `Slope` if that is likelier than its staircase.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import eigh, toeplitz

from carleman_engine.inversion import matern
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.reduced import Bounds, DensePosterior, ReducedLikelihood
from carleman_engine.inversion.slopes import Slope, slopes_for, staircases
from carleman_engine.inversion.stepwise import Stepwise
from carleman_engine.numerics.arrays import Array

SMOOTHNESS = (0.5, 1.5, 2.5, 5.0, 30.0)
LENGTHS = matern.WIDTHS[2:19]
# From the amplitude at which the data half see one direction, to the largest.
AMPLITUDES = 60
# More steps than this are as well described by a rough Matérn process.
MOST_FEATURES = 60
# Steps pay only once the Matérn part has shrunk, so they are also sought at these shares of it.
SHRUNK = (1.0, 1e-2, 1e-5)
# A cost that no search would give up: the ramps of a slope come and go together.
KEPT = -1e6


class Shape(NamedTuple):
    """Places in SMOOTHNESS and LENGTHS."""

    smoothness: int
    length: int

    @classmethod
    def near(cls, smoothness: float, length: float) -> Self:
        return cls(SMOOTHNESS.index(smoothness), int(np.abs(LENGTHS - length).argmin()))

    def neighbours(self) -> Iterator["Shape"]:
        # A smoother process fits the same data with a shorter length, hence the diagonal.
        for smoother, longer in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, -2), (-1, 2)):
            other = Shape(self.smoothness + smoother, self.length + longer)
            if 0 <= other.smoothness < len(SMOOTHNESS) and 0 <= other.length < len(LENGTHS):
                yield other


# A rough process hides the steps that a smooth one needs, so the search also starts from this.
STEP_SEARCH_SHAPES = (Shape.near(smoothness=2.5, length=0.32),)
# The middle of the family, from which the search has the shortest way to go.
FIRST_SHAPE = Shape.near(smoothness=1.5, length=0.23)


@lru_cache(maxsize=256)
def _correlation_row(shape: Shape, nodes: int) -> Array:
    shares = matern.mixture(SMOOTHNESS[shape.smoothness], LENGTHS[shape.length])
    distances = np.linspace(0, 1, nodes)[:, np.newaxis]
    return np.asarray(matern.gaussian_kernel(distances, matern.WIDTHS) @ shares)


def _correlation(shape: Shape, nodes: int, is_anchored: bool) -> Array:
    row = _correlation_row(shape, nodes)
    return np.asarray(toeplitz(row) - is_anchored * np.outer(row, row))


@dataclass(frozen=True)
class ProfilePrior:
    """The unknowns are the profile at even nodes."""

    nodes: int
    step_size: float
    """The deviation of a step's height."""
    largest_deviation: float
    """Of the Matérn part."""
    bounds: Bounds
    shape: Shape = FIRST_SHAPE
    amplitude: float = 0.0
    """The variance of the Matérn part."""
    features: tuple[int, ...] = ()
    """The nodes at which a step begins."""
    slopes: tuple[Slope, ...] = ()
    holds_shape: bool = False
    """Whether `condition` leaves the smoothness and the length as they are."""
    least_deviation: float = 0.0
    is_anchored: bool = False
    """Whether the Matérn part is 0 at the first node."""

    @property
    def sizes(self) -> Array:
        return np.full(self.nodes, self.step_size)

    @property
    def steps(self) -> list[int]:
        """The first node after each jump. A step at node 0 is a constant, and not among them."""
        return [feature for feature in self.features if feature]

    def cost(self) -> float:
        """A slope has two ends to place, where a step has one."""
        costs = self.costs()
        return float(costs[list(self.features)].sum() + 2 * costs[-1] * len(self.slopes))

    def ramps(self) -> Array:
        """Nodes × the ramps of all slopes, each at its usual size."""
        ramps = [slope.ramps(self.nodes) for slope in self.slopes]
        return np.asarray(self.step_size * np.hstack([np.empty((self.nodes, 0)), *ramps]))

    def costs(self) -> Array:
        """−2 log of each feature's prior odds. About one step is expected, anywhere."""
        return np.append(0, np.full(self.nodes - 1, 2 * np.log(self.nodes)))

    def covariance(self) -> Array:
        shapes = self.step_size * (np.arange(self.nodes)[:, np.newaxis] >= list(self.features))
        shapes = np.hstack([shapes, self.ramps()])
        correlation = _correlation(self.shape, self.nodes, self.is_anchored)
        return np.asarray(shapes @ shapes.T + self.amplitude * correlation)

    def posterior(self, likelihood: Likelihood) -> DensePosterior:
        """Without the bounds, or a term would be asked to do what they forbid the profile."""
        return DensePosterior(ReducedLikelihood.of(likelihood, self.sizes), self.covariance())

    def condition(self, likelihood: Likelihood, *, thorough: bool) -> tuple[Self, DensePosterior]:
        evidence = Evidence(self, ReducedLikelihood.of(likelihood, self.sizes))
        best = evidence.best_features(evidence.best_shape(self), [0])
        prior = replace(self, shape=best.shape, amplitude=best.amplitude, features=best.features)
        return prior, DensePosterior(evidence.reduced, prior.covariance(), self.bounds)

    def with_steps(self, reduced: ReducedLikelihood, tick: Tick) -> "ProfilePrior":
        """The likeliest member with steps anywhere. That search is too dear for every step."""
        evidence, everything = Evidence(self, reduced), list(range(len(self.sizes)))
        found, tried = [self], set()
        for shape, share in itertools.product((self.shape, *STEP_SEARCH_SHAPES), SHRUNK):
            trial = evidence.best_amplitude(replace(self, shape=shape))
            trial = replace(trial, amplitude=share * trial.amplitude)
            for _ in range(3):
                trial = evidence.best_features(trial, everything)
                tick()
                if (trial.shape, trial.features) in tried:
                    break
                tried.add((trial.shape, trial.features))
                trial = evidence.best_shape(trial)
                found.append(trial)
        return evidence.with_slopes(min(found, key=evidence.deviance), tick)


class Evidence:
    """Deviances, −2 log(marginal likelihood × prior odds), of the members of one family."""

    def __init__(self, family: ProfilePrior, reduced: ReducedLikelihood) -> None:
        self.reduced, self._family, self._costs = reduced, family, family.costs()
        self._bases: dict[Shape, tuple[Array, Array]] = {}

    def over_amplitudes(self, prior: ProfilePrior) -> tuple[Array, Array]:
        """The amplitudes, and the deviance at each."""
        gains, vectors = self._basis(prior.shape)
        largest = self._family.largest_deviation**2
        least = max(1 / max(gains.max(), 1 / largest), self._family.least_deviation**2)
        amplitudes = np.geomspace(least, largest, AMPLITUDES)
        columns = self._columns(prior, list(prior.features))
        both, count = vectors.T @ np.column_stack([columns, self.reduced.data]), columns.shape[1]
        variances = 1 + amplitudes[:, np.newaxis] * gains
        white = both / np.sqrt(variances)[:, :, np.newaxis]
        # Ones below the features make this a ridge regression, which QR solves without squaring.
        ridge = np.broadcast_to(np.eye(count + 1)[:-1], (AMPLITUDES, count, count + 1))
        upper = np.asarray(np.linalg.qr(np.concatenate([white, ridge], axis=1), mode="r"))
        pivots = upper.diagonal(0, 1, 2) ** 2
        volume = np.log(variances).sum(axis=1) + np.log(pivots[:, :-1]).sum(axis=1)
        return amplitudes, pivots[:, -1] + volume + prior.cost()

    def deviance(self, prior: ProfilePrior) -> float:
        return float(self.over_amplitudes(prior)[1].min())

    def best_shape(self, prior: ProfilePrior) -> ProfilePrior:
        """Downhill from this prior's shape, each at its best amplitude."""
        least = self.deviance(prior)
        while True:
            for shape in () if prior.holds_shape else prior.shape.neighbours():
                trial = replace(prior, shape=shape)
                if (deviance := self.deviance(trial)) < least - 0.5:
                    prior, least = trial, deviance
                    break
            else:
                return self.best_amplitude(prior)

    def best_amplitude(self, prior: ProfilePrior) -> ProfilePrior:
        amplitudes, deviances = self.over_amplitudes(prior)
        return replace(prior, amplitude=float(amplitudes[deviances.argmin()]))

    def best_features(self, prior: ProfilePrior, candidates: list[int]) -> ProfilePrior:
        """Among the candidates and its own features, with the Matérn part as it is."""
        places = np.union1d(candidates, prior.features).astype(int)
        gains, vectors = self._basis(prior.shape)
        whitening = vectors.T / np.sqrt(1 + prior.amplitude * gains)[:, np.newaxis]
        columns = whitening @ self._columns(prior, places.tolist())
        ramps = range(len(places), columns.shape[1])
        costs = np.append(self._costs[places], np.full(len(ramps), KEPT))
        search = Stepwise(columns, whitening @ self.reduced.data, costs)
        search.choose([*ramps, *np.searchsorted(places, prior.features).tolist()])
        search.improve(MOST_FEATURES + len(ramps))
        return replace(prior, features=tuple(places[search.is_chosen[: len(places)]].tolist()))

    def with_slopes(self, prior: ProfilePrior, tick: Tick) -> ProfilePrior:
        """In place of each staircase that is less likely. A true jump among its steps stays."""
        for stairs in staircases(prior.steps, prior.nodes):
            bare = replace(prior, features=tuple(sorted({*prior.features} - {*stairs})))
            trials = (replace(bare, slopes=(*prior.slopes, slope)) for slope in slopes_for(stairs))
            found = (self.best_features(trial, stairs) for trial in trials)
            best = self.best_shape(min(found, key=self.deviance))
            prior = min(prior, best, key=self.deviance)
            tick()
        return prior

    def _columns(self, prior: ProfilePrior, features: list[int]) -> Array:
        return np.hstack([self._dictionary[:, features], self.reduced.rows @ prior.ramps()])

    @cached_property
    def _dictionary(self) -> Array:
        """R times each feature at its usual size."""
        return np.cumsum(self.reduced.rows[:, ::-1], axis=1)[:, ::-1] * self._family.step_size

    def _basis(self, shape: Shape) -> tuple[Array, Array]:
        """The eigenvalues and vectors of R C Rᵀ, for the Matérn part at amplitude 1."""
        if shape not in self._bases:
            rows, family = self.reduced.rows, self._family
            gram = rows @ _correlation(shape, family.nodes, family.is_anchored) @ rows.T
            gains, vectors = eigh(gram, check_finite=False, driver="evd")
            self._bases[shape] = np.maximum(gains, 0), vectors
        return self._bases[shape]
