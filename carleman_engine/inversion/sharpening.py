"""Try total variation in place of the Gaussian prior, and keep it if it predicts better.

The field is then free at every node, so an edge can be sharper than the finest mode. The two
priors are compared by Stein's unbiased estimate of the risk, χ² + 2 · degrees of freedom. That is
drawn at random, so the least of several near ones is a matter of luck. The result is therefore a
mean of the Gaussian field and those of all strengths, with weights that fall with the risk.
Reference: Ramani, Blu and Unser, Monte-Carlo SURE, IEEE Trans. Image Processing 17 (2008).
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.modes import beam_projection
from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.spectrum import ModalEstimate
from carleman_engine.inversion.total_variation import (
    affordable_steps,
    differences,
    minimise_variation,
    steepness,
)
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid, along_axes
from carleman_engine.runtime.threads import in_threads

# A jump gives a spectrum of smoothness 1/2. Noise can hide that, but not by more than this.
ROUGH = 2.5
# A field known to this share of its variation has no jump worth finding.
SETTLED = 2e-3
# In units of freedom / variation, the strength at which a Laplace prior expects that variation.
STRENGTHS = np.array([0.5, 2.0, 8.0, 30.0])
# In deviations of the data: large enough to move an edge, and small enough to stay near linear.
PROBE_SIZE = 0.5
# A risk is uncertain by about this many times √(freedom). One that much higher has 1/e the weight.
RISK_DOUBT = 2.0
# Below this, Python's own time is most of a step, and a second thread would only wait for it.
THREADED_NODES = 2000


@dataclass(frozen=True)
class Sharpened:
    field: Array
    fit: Fit
    strength: float
    """The factor of Σ |differences between neighbouring nodes| beside χ²/2, at the least risk."""


class _NodalLikelihood:
    """χ² ≈ const + Σ curvature · (coordinates(q) - target)², in orthonormal coordinates."""

    def __init__(self, estimate: ModalEstimate, grid: Grid) -> None:
        self._modes = estimate.prior.modes
        likelihood = estimate.posterior.likelihood
        self._coupled = likelihood.coupled
        projections = map(beam_projection, self._modes.highest, grid.cells)
        self._bases, triangles = zip(*(np.linalg.qr(p.T) for p in projections), strict=True)
        mixing, own = np.ones((len(self._coupled),) * 2), np.ones(self._modes.count)
        for triangle, numbers in zip(triangles, self._modes.numbers, strict=True):
            mixing *= triangle[np.ix_(numbers[self._coupled], numbers[self._coupled])]
            own *= np.diag(triangle)[numbers]
        values, self._vectors = np.linalg.eigh(mixing @ likelihood.stiffened_block() @ mixing.T)
        self.curvature = likelihood.diagonal * own**2
        self.curvature[self._coupled] = values
        self.curvature = np.maximum(self.curvature, 1e-14 * self.curvature.max())
        gradient = self._modes.gather(
            along_axes(triangles, self._modes.spread(likelihood.gradient))
        )
        gradient[self._coupled] = gradient[self._coupled] @ self._vectors
        point = self._modes.on_grid(likelihood.point[:, None], grid)
        if grid.dimension == 1 and len(self._coupled) == self._modes.count:
            # One matrix then does the work of both.
            self._bases, self._coupled = (self._bases[0] @ self._vectors,), self._coupled[:0]
            self._vectors = np.zeros((0, 0))
        self.target = self.coordinates(point)[:, 0] - gradient / self.curvature

    def in_single_precision(self) -> "_NodalLikelihood":
        """Twice as fast, and a jump is never known to seven digits."""
        other = copy(self)
        other._bases = tuple(map(_single, self._bases))
        other._vectors, other.curvature = map(_single, (self._vectors, self.curvature))
        return other

    def coordinates(self, fields: Array) -> Array:
        result = self._modes.gather(along_axes([basis.T for basis in self._bases], fields))
        result[self._coupled] = self._vectors.T @ result[self._coupled]
        return result

    def proximal(self, targets: Array, fields: Array, stiffness: Array) -> Array:
        curvature = self.curvature[:, None]
        change = curvature / (curvature + stiffness) * (targets - self.coordinates(fields))
        change[self._coupled] = self._vectors @ change[self._coupled]
        return fields + along_axes(self._bases, self._modes.spread(change))


def sharpen(
    estimate: ModalEstimate, grid: Grid, fit_of_field: Callable[[Array], Fit], tick: Tick
) -> Sharpened | None:
    """None where the Gaussian prior does as well."""
    modes, freedom = estimate.prior.modes, estimate.posterior.freedom
    smooth = modes.on_grid(estimate.model, grid)
    variation = float(steepness(differences(smooth, grid.dimension)).sum())
    doubt = np.sqrt(estimate.posterior.variance.sum() + estimate.prior.spectrum.beyond(modes))
    is_settled = doubt < SETTLED * np.linalg.norm(estimate.model[1:])
    if estimate.prior.spectrum.smoothness > ROUGH or is_settled or freedom < 4 or variation == 0:
        return None
    likelihood, strengths = _NodalLikelihood(estimate, grid), STRENGTHS * freedom / variation

    # Degrees of freedom: how far the solution follows a random nudge of the data.
    nudges = np.random.default_rng(0).choice(
        [-1.0, 1.0], (len(likelihood.target), _probes(freedom))
    )
    deviation = likelihood.curvature[:, None] ** -0.5
    targets = likelihood.target[:, None] + PROBE_SIZE * deviation * np.pad(nudges, ((0, 0), (1, 0)))
    single = likelihood.in_single_precision()

    def solve(chosen: Array) -> list[Array]:
        fields = minimise_variation(
            partial(single.proximal, np.tile(targets.astype(np.float32), len(chosen))),
            smooth.astype(np.float32),
            np.repeat(chosen, targets.shape[1]),
            2 * freedom ** (1 / grid.dimension) / max(grid.cells),
            tick,
            affordable_steps(grid.size * targets.shape[1] * len(strengths)),
        )
        return np.split(fields.astype(np.float64), len(chosen), axis=-1)

    shares = np.array_split(strengths, 2 if grid.size > THREADED_NODES else 1)
    solutions = [group for share in in_threads(solve, shares) for group in share]
    fields, risks = [smooth], [estimate.chi_square + 2 * freedom]
    for group in solutions:
        followed = likelihood.coordinates(group[..., 1:] - group[..., :1]) / (
            PROBE_SIZE * deviation
        )
        fields.append(np.ascontiguousarray(group[..., 0]))
        chi_square = estimate.chi_square_of(fit_of_field(fields[-1]))
        risks.append(chi_square + 2 * float(np.sum(nudges * followed)) / nudges.shape[1])
    if (best := int(np.argmin(risks))) == 0:
        return None
    weights = np.exp((risks[best] - np.array(risks)) / (RISK_DOUBT * freedom**0.5))
    field = np.average(fields, axis=0, weights=weights)
    return Sharpened(field, fit_of_field(field), float(strengths[best - 1]))


def _single(values: Array) -> Any:
    return values.astype(np.float32)


def _probes(freedom: float) -> int:
    """One nudge averages over all the free modes, so a few modes need more nudges."""
    return int(np.clip(400 / freedom, 1, 6))
