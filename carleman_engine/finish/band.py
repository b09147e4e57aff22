"""The pointwise variance of the potential, at the nodes of the last rung."""

import numpy as np
from scipy.ndimage import uniform_filter

from carleman_engine.arrays import Array, Mask
from carleman_engine.finish.averaging import Average
from carleman_engine.finish.estimate import Estimate
from carleman_engine.finish.modes import Modes
from carleman_engine.finish.posterior import Posterior
from carleman_engine.finish.spectrum import Spectrum
from carleman_engine.waves.grid import Grid

DEVIATIONS = 1.96
UNSEEN_SHARE = 0.1
UNSEEN_CONTRAST = 50
VALUES_AT_ONCE = 2**21


def pointwise_variance(
    estimate: Estimate, displacement: Array, average: Average | None = None
) -> Array:
    """Noise, the modes left out, and the forward solver's error.

    `average`, if given, stands in for the posterior.
    """
    modes, grid = estimate.misfit.modes, estimate.misfit.rung.grid
    shift = modes.on_grid(estimate.solver_shift, grid)
    factor, left_out = (average.factor, average.left_out) if average else (None, 0.0)
    return np.asarray(
        _posterior_variance(estimate.posterior, modes, grid, displacement, factor)
        + np.maximum(estimate.spectrum.beyond(modes), left_out)
        + np.maximum(uniform_filter(shift**2, 5), 0)
    )


def sceptical_variance(estimate: Estimate, displacement: Array, bound: float) -> Array:
    """Under a rough prior that fills the bound, for parts that the data may not reach.

    The fitted prior would assume that the unseen part resembles the seen one.
    """
    modes, grid = estimate.misfit.modes, estimate.misfit.rung.grid
    shape = Spectrum(1.0, 0.1, 1.0).at(modes.wavenumbers, grid.dimension)
    posterior = Posterior(estimate.posterior.likelihood, bound**2 * shape / shape.sum())
    return _posterior_variance(posterior, modes, grid, displacement, None)


def is_unseen(sceptical: Array, potential: Array) -> Mask:
    """Where the doubt is a fair share of the potential, and far above the best seen part's."""
    return np.asarray(
        (sceptical > UNSEEN_SHARE**2 * (1 + np.mean(potential**2)))
        & (sceptical > UNSEEN_CONTRAST**2 * np.quantile(sceptical, 0.1))
    )


def _posterior_variance(
    posterior: Posterior, modes: Modes, grid: Grid, displacement: Array, factor: Array | None
) -> Array:
    coupled = posterior.likelihood.coupled
    factor = posterior.block_factor if factor is None else factor
    variance = np.zeros(grid.shape)
    for part in np.array_split(factor, 1 + len(factor) * grid.size // VALUES_AT_ONCE, axis=1):
        columns = np.zeros((modes.count, part.shape[1]))
        columns[coupled] = part
        variance += np.sum(modes.on_grid(columns, grid) ** 2, axis=-1)

    others = np.setdiff1d(np.arange(modes.count), coupled)
    if len(others):
        # The data see Q · w0, so the curvature of the fine modes follows the local w0².
        light = uniform_filter(displacement**2, 3) / (np.mean(displacement**2) or 1.0)
        levels = np.geomspace(1e-8, 1e3, 100)
        curvature = levels[:, None] * posterior.likelihood.diagonal[others]
        variance += np.interp(
            light, levels, np.sum(1 / (curvature + 1 / posterior.prior[others]), axis=1)
        )
    return variance
