"""The variance of each field at each node, and where the survey determines it.

The chosen prior describes what the survey sees. Where antennas do not surround the object, there
are shapes that it does not see, and of those that prior has learnt nothing. A wide prior stands in
for them.
"""

from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from carleman_engine.inversion.low_rank import LowRankPosterior, ModalPrior, NodalPrior, Seen
from carleman_engine.inversion.matern import density
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.scattering.levels import FOR_A_START, ScatteringLevel, grid_for
from carleman_engine.physics.scattering.optimiser import predictions, weigh
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.state import Solution, State, View, done
from carleman_engine.unknowns.unknown import DEVIATIONS

if TYPE_CHECKING:
    from carleman_engine.physics.scattering.physics import ScatteringPhysics

# The wide prior is a Matérn's for objects of about a third of the domain. It ends at the
# wavenumber around them, as no survey is asked for finer detail than that.
WIDE_SMOOTHNESS, WIDE_LENGTH = 1.5, 0.15
# Its deviation is this share of the highest peak found, and at least the second of a usual start.
OF_THE_PEAK, OF_A_START = 0.7, 0.3
# Of the scattered wave. A change as large as the wide prior is linear to no better than this.
NONLINEAR = 0.1
# Shares of the wide prior's deviation that the survey leaves. Up to the first it has seen all that
# matters, and from the second on a node is not resolved.
SEEN, UNRESOLVED = 0.1, 0.25
# A wave that falls by e in a tenth of the domain does not come back.
OPAQUE = 10.0


def find_spread(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State:
    fitter.reporter.begin("band")
    solution = done(state.solution)
    level, estimate = solution.level, solution.estimate
    optimiser, objective = physics.optimiser(level), fitter.objective(level)
    point = estimate.model.reshape(len(estimate.prior), -1)
    objective.each("trial", estimate.model, False)
    variances = [each.variance for each in weigh(objective, estimate.fit)]
    quadratic = optimiser.quadratic(objective, estimate.model, variances)
    seen = optimiser.seen(quadratic)
    variance = _variance(seen, optimiser.at_nodes(estimate.prior, point), point)

    k = physics.wavenumber_of(level.tones)
    least = [OF_A_START * each.sizes(k).start for each in physics.medium.maps]
    deviations = np.maximum(OF_THE_PEAK * np.abs(point).max(axis=1), least)
    unseen = np.maximum(
        _unseen(physics, level, seen, deviations),
        _unseen_in_empty(physics, fitter, solution, deviations),
    )
    counted = np.clip((unseen - SEEN) / (UNRESOLVED - SEEN), 0, 1)
    variance += counted * (unseen * deviations[:, None]) ** 2
    # Of a part that no frequency enters, a survey shows only that: a soft rise fits as a step does.
    is_opaque = _decay(physics, level, point) > OPAQUE
    variance = np.where(is_opaque, np.maximum(variance, (point / DEVIATIONS) ** 2), variance)
    resolved = (unseen < UNRESOLVED) & ~is_opaque
    spread = replace(estimate.posterior, variance=variance, resolved=resolved)
    return replace(state, solution=replace(solution, estimate=replace(estimate, posterior=spread)))


def _decay(physics: "ScatteringPhysics", level: ScatteringLevel, point: Array) -> Array:
    """At each node, the least rate at which any frequency dies away."""
    departures = list(point.reshape(-1, *level.grid.shape))
    squares = (
        t.k**2 + physics.medium.contrast(t.omega, level.grid, departures) for t in physics.tones
    )
    return np.asarray(reduce(np.minimum, (np.abs(np.sqrt(each).imag) for each in squares)))


def _variance(seen: Seen, priors: list[NodalPrior], point: Array) -> Array:
    """A spectrum is a mean over the domain, most of which may be empty.

    In the object the field is larger than that by some factor, and so is its unseen detail.
    """
    variance = LowRankPosterior(seen, priors).variance()
    if not any(isinstance(prior, ModalPrior) for prior in priors):
        return variance
    powers = point**2 / np.maximum(np.mean(point**2, axis=1, keepdims=True), np.finfo(float).tiny)
    peaks = np.maximum(powers.max(axis=1, keepdims=True), 1)
    raised = [
        replace(prior, variances=peak * prior.variances) if isinstance(prior, ModalPrior) else prior
        for prior, peak in zip(priors, peaks, strict=True)
    ]
    gain = np.maximum(LowRankPosterior(seen, raised).variance() - variance, 0)
    return np.asarray(variance + gain * np.sqrt(powers / peaks))


def _unseen(
    physics: "ScatteringPhysics", level: ScatteringLevel, seen: Seen, deviations: Array
) -> Array:
    """Fields × nodes: the share of the wide prior's deviation that is left."""
    modes, k = physics.optimiser(level).modes, max(physics.wavenumber_of(level.tones), 2 * np.pi)
    shape = density(WIDE_SMOOTHNESS, WIDE_LENGTH, modes.wavenumbers, level.grid.dimension)
    shape = shape * np.exp(-np.minimum((modes.wavenumbers / k) ** 2, 30))
    wide = [ModalPrior(modes, level.grid, each**2 * shape / shape.sum()) for each in deviations]
    return np.sqrt(LowRankPosterior(seen, wide).variance() / [each.variance() for each in wide])


def _unseen_in_empty(
    physics: "ScatteringPhysics",
    fitter: Fitter[Any],
    solution: Solution[ScatteringLevel],
    deviations: Array,
) -> Array:
    """As the antennas alone see it. Echoes within the found object seem to show more, but only if
    that object is right."""
    fine = solution.level
    grid = grid_for(fine.grid.sides, physics.wavenumber_of(fine.tones), FOR_A_START)
    level = replace(fine, grid=grid, index=1.0, reach=1.0)
    variances = [
        max(errors.weighting(wave).variance, NONLINEAR**2 * errors.scattered(wave))
        for errors, wave in predictions(fitter.objective(fine), solution.estimate.fit)
    ]
    optimiser, empty = physics.optimiser(level), np.zeros(len(deviations) * grid.size)
    quadratic = optimiser.quadratic(fitter.objective_of(View(level)), empty, variances)
    unseen = _unseen(physics, level, optimiser.seen(quadratic), deviations)
    return np.array([resample(row.reshape(grid.shape), grid, fine.grid).ravel() for row in unseen])
