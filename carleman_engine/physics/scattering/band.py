"""The posterior's variance at each node, and where the survey determines the fields."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.inversion.low_rank import LowRankPosterior, ModalPrior
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.state import State, done
from carleman_engine.unknowns.unknown import DETERMINED

if TYPE_CHECKING:
    from carleman_engine.physics.scattering.physics import ScatteringPhysics

SOFT = 1.0


def find_spread(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State:
    fitter.reporter.begin("band")
    solution = done(state.solution)
    level, estimate = solution.level, solution.estimate
    optimiser, objective = physics.optimiser(level), fitter.objective(level)
    fit = objective.fit_of(objective.each("trial", estimate.model, False), {})
    quadratic = optimiser.quadratic(objective, estimate.model, fit)
    directions = optimiser.directions(quadratic)
    priors = optimiser.at_nodes(estimate.prior, quadratic.point)
    priors = [p.softened(SOFT) if isinstance(p, EdgePrior) else p for p in priors]
    variance = LowRankPosterior(directions, priors).variance()

    modes, k = optimiser.modes, physics.wavenumber_of(level.tones)
    shape = np.exp(-((modes.wavenumbers / max(k, 2 * np.pi)) ** 2))
    members = physics.unknowns(level).members
    deviations = [
        max(each.map.sizes(k).start, float(np.abs(field).max()) / 2)
        for each, field in zip(members, quadratic.point, strict=True)
    ]
    wide = [ModalPrior(modes, level.grid, each**2 * shape / shape.sum()) for each in deviations]
    left = LowRankPosterior(directions, wide).variance()
    resolved = left <= DETERMINED**2 * np.array([prior.variance() for prior in wide])
    variance = np.where(resolved, variance, np.maximum(variance, left))
    spread = replace(estimate.posterior, variance=variance, resolved=resolved)
    return replace(state, solution=replace(solution, estimate=replace(estimate, posterior=spread)))
