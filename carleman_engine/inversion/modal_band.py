"""The pointwise variance of a field of modes, at the nodes of a grid."""

import numpy as np

from carleman_engine.inversion.averaging import Average
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.inversion.spectrum import ModalEstimate, Spectrum
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.filters import box_mean
from carleman_engine.numerics.grid import Grid

# A prior for the question "what could be there?": rough, with a length of a tenth.
WIDE_SPECTRUM = Spectrum(smoothness=1.0, length=0.1, amplitude=1.0)
# Bounds the memory.
VALUES_AT_ONCE = 2**21


def pointwise_variance(
    estimate: ModalEstimate, grid: Grid, illumination: Array, average: Average | None = None
) -> Array:
    """Noise, the modes left out, and the forward solver's error.

    `illumination` is proportional to the data's curvature in fine detail at each node. `average`,
    if given, stands in for the posterior.
    """
    modes = estimate.prior.modes
    shift = modes.on_grid(estimate.solver_shift, grid)
    factor, left_out = (average.factor, average.left_out) if average else (None, 0.0)
    return np.asarray(
        _posterior_variance(estimate.posterior, modes, grid, illumination, factor)
        + np.maximum(estimate.prior.spectrum.beyond(modes), left_out)
        + np.maximum(box_mean(shift**2, 5), 0)
    )


def wide_prior_variance(
    estimate: ModalEstimate, grid: Grid, illumination: Array, bound: float
) -> Array:
    """Under a rough prior that fills the bound, for parts that the data may not reach.

    The fitted prior would assume that the unseen part resembles the seen one.
    """
    modes = estimate.prior.modes
    shape = WIDE_SPECTRUM.at(modes.wavenumbers, grid.dimension)
    posterior = DiagonalPosterior(estimate.posterior.likelihood, bound**2 * shape / shape.sum())
    return _posterior_variance(posterior, modes, grid, illumination, None)


def _posterior_variance(
    posterior: DiagonalPosterior,
    modes: Modes,
    grid: Grid,
    illumination: Array,
    factor: Array | None,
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
        local = box_mean(illumination, 3) / (np.mean(illumination) or 1.0)
        levels = np.geomspace(1e-8, 1e3, 100)
        curvature = levels[:, None] * posterior.likelihood.diagonal[others]
        variance += np.interp(
            local, levels, np.sum(1 / (curvature + 1 / posterior.prior[others]), axis=1)
        )
    return variance
