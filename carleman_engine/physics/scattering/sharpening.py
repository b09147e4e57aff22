"""Fit the rough fields anew under the prior for edges, and keep that if it predicts better.

The two are compared by Stein's estimate of the risk: χ² plus twice the degrees of freedom.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.physics.scattering import levels
from carleman_engine.physics.scattering.comparison import remainder_of
from carleman_engine.physics.scattering.optimiser import SHARPENING, chi_square, predictions, weigh
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.state import State, done

if TYPE_CHECKING:
    from carleman_engine.physics.scattering.physics import ScatteringPhysics

# A jump gives a spectrum of smoothness 1/2. A narrow band can hide that, but not by more than this.
ROUGH = 2.5
# In radians of the wave. A spectrum of a shorter length is still strong at twice the wavenumber,
# where the survey's view ends, and only seems smooth. So it is with a thin wall.
FINE = 2.0
# A field of which the data determine fewer directions than this shows no edge.
LEAST_FREEDOM = 10
# Sharper edges will not explain more than this share of the scattered wave.
HOPELESS = 0.25
# Data that determine this share of the modes see finer ones too. Without those, steps overshoot.
SATURATED, FURTHER_REACH = 0.8, 1.4


def find_edges(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State | None:
    coarse, smooth = (solution := done(state.solution)).level, solution.estimate
    freedoms = smooth.posterior.freedoms
    modes, k = physics.optimiser(coarse).modes, physics.wavenumber_of(coarse.tones)
    are_rough = [
        (prior.spectrum.smoothness <= ROUGH or k * prior.spectrum.length <= FINE)
        and freedom >= LEAST_FREEDOM
        for prior, freedom in zip(smooth.prior, freedoms, strict=True)
    ]
    remainder = remainder_of(predictions(fitter.objective(coarse), smooth.fit))
    is_hopeless = any(physics.mistakes) or remainder.share > max(HOPELESS, remainder.usable)
    if not any(are_rough) or is_hopeless or levels.lacks_modes(modes, k):
        return None
    if smooth.posterior.freedom > SATURATED * modes.count:
        coarse = replace(coarse, reach=FURTHER_REACH)
    level, start = physics.moved(coarse, smooth.resumed(), coarse.tones, levels.FOR_EDGES)
    fields = physics.unknowns(level).departures(start.model)
    priors = tuple(
        EdgePrior.around(field, *SHARPENING[0], freedom) if is_rough else prior
        for prior, field, freedom, is_rough in zip(
            start.prior, fields, freedoms, are_rough, strict=True
        )
    )
    if (sharp := fitter.solve(level, replace(start, prior=priors))) is None:
        return state
    objective = fitter.objective(level)
    weightings = weigh(objective, sharp.estimate.fit)
    before, after = (
        chi_square(objective, each.fit, weightings) + 2 * each.posterior.freedom
        for each in (smooth, sharp.estimate)
    )
    return replace(state, solution=sharp) if after < before else state
