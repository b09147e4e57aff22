"""Try total variation in place of the Gaussian prior, and keep it if it predicts better.

The potential is then free at every node, so an edge can be sharper than the finest mode. The two
priors are compared by Stein's unbiased estimate of the risk, χ² + 2 · degrees of freedom.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.finish.estimate import Estimate
from carleman_engine.finish.misfit import Fit
from carleman_engine.finish.modes import beam_projection
from carleman_engine.finish.total_variation import differences, minimise_variation, steepness
from carleman_engine.waves.grid import along_axes, resample

# A jump gives a spectrum of smoothness 1/2. Noise can hide that, but not by more than this.
ROUGH = 2.5
# A potential known to this share of its variation has no jump worth finding.
SETTLED = 2e-3
STRENGTHS = np.array([0.5, 2.0, 8.0, 30.0])
PROBE_SIZE = 0.5
# The risk is itself uncertain, so total variation must win by this many times √(freedom).
MARGIN = 2.0


@dataclass(frozen=True)
class Sharpened:
    potential: Array
    fit: Fit
    strength: float
    """The factor of Σ |differences between neighbouring nodes| beside χ²/2."""


class _NodalLikelihood:
    """χ² ≈ const + Σ curvature · (coordinates(q) - centre)², in orthonormal coordinates."""

    def __init__(self, estimate: Estimate) -> None:
        self._modes, grid = estimate.misfit.modes, estimate.misfit.rung.grid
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
        self.centre = self.coordinates(point)[:, 0] - gradient / self.curvature

    def coordinates(self, potentials: Array) -> Array:
        result = self._modes.gather(along_axes([basis.T for basis in self._bases], potentials))
        result[self._coupled] = self._vectors.T @ result[self._coupled]
        return result

    def proximal(self, centres: Array, potentials: Array, stiffness: Array) -> Array:
        curvature = self.curvature[:, None]
        change = curvature / (curvature + stiffness) * (centres - self.coordinates(potentials))
        change[self._coupled] = self._vectors @ change[self._coupled]
        return potentials + along_axes(self._bases, self._modes.spread(change))


def sharpen(estimate: Estimate, tick: Callable[[], None]) -> Sharpened | None:
    """None where the Gaussian prior does as well."""
    grid, freedom = estimate.misfit.rung.grid, float(estimate.posterior.determined.sum())
    modes = estimate.misfit.modes
    smooth = modes.on_grid(estimate.coefficients, grid)
    variation = float(steepness(differences(smooth, grid.dimension)).sum())
    doubt = np.sqrt(estimate.posterior.variance.sum() + estimate.spectrum.beyond(modes))
    is_settled = doubt < SETTLED * np.linalg.norm(estimate.coefficients[1:])
    if estimate.spectrum.smoothness > ROUGH or is_settled or freedom < 4 or variation == 0:
        return None
    likelihood, strengths = _NodalLikelihood(estimate), STRENGTHS * freedom / variation

    # Degrees of freedom: how far the solution follows a random nudge of the data.
    nudges = np.random.default_rng(0).choice(
        [-1.0, 1.0], (len(likelihood.centre), _probes(freedom))
    )
    deviation = likelihood.curvature[:, None] ** -0.5
    centres = likelihood.centre[:, None] + PROBE_SIZE * deviation * np.pad(nudges, ((0, 0), (1, 0)))
    solutions = minimise_variation(
        partial(likelihood.proximal, np.tile(centres, len(strengths))),
        smooth,
        np.repeat(strengths, centres.shape[1]),
        2 * freedom ** (1 / grid.dimension) / max(grid.cells),
        tick,
    )
    best, least_risk = None, estimate.chi_square(estimate.fit) + 2 * freedom - MARGIN * freedom**0.5
    for strength, group in zip(
        strengths, np.split(solutions, len(strengths), axis=-1), strict=True
    ):
        followed = likelihood.coordinates(group[..., 1:] - group[..., :1]) / (
            PROBE_SIZE * deviation
        )
        potential = np.ascontiguousarray(group[..., 0])
        fit = estimate.misfit.of_potential(partial(resample, potential, grid))
        risk = estimate.chi_square(fit) + 2 * float(np.sum(nudges * followed)) / nudges.shape[1]
        if risk < least_risk:
            best, least_risk = Sharpened(potential, fit, float(strength)), risk
    return best


def _probes(freedom: float) -> int:
    """One nudge averages over all the free modes, so a few modes need more nudges."""
    return int(np.clip(400 / freedom, 1, 6))
