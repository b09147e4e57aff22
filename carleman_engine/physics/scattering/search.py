"""The stages of a survey's search: its starts, and the choice between smooth fields and edges."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.physics.scattering import levels
from carleman_engine.physics.scattering.comparison import remainder_of
from carleman_engine.physics.scattering.levels import ScatteringLevel
from carleman_engine.physics.scattering.optimiser import SHARPENING, chi_square, predictions, weigh
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import attempt
from carleman_engine.pipeline.state import State, View, done

if TYPE_CHECKING:
    from carleman_engine.physics.scattering.physics import ScatteringPhysics

# Each window reaches this factor further in frequency, so its fit stays nearly linear.
GROWTH = 1.45
# A start fits no more frequencies at once than this.
WINDOW_TONES = 3
# For the first window, which starts from nothing, and for each later one.
FIRST_STEPS, WINDOW_STEPS = 8, 3
# A window is done when a step gains less than this for each degree of freedom.
WINDOW_GAIN = 1.0
# A jump gives a spectrum of smoothness 1/2. A narrow band can hide that, but not by more than this.
ROUGH = 2.5
# Sharper edges will not explain more than this share of the scattered wave.
HOPELESS = 0.25


def widening_band(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State:
    """From the frequency that the object disturbs least, through all the others.

    Reference: Y. Chen, Inverse scattering via Heisenberg's uncertainty principle, Inverse
    Problems 13 (1997).
    """
    fitter.reporter.begin("least_squares")
    level = physics.levels[0]
    model = physics.unknowns(level).reference()
    for number, window in enumerate(_windows(physics)):
        level, start = physics.moved(level, Start(model, None), window, levels.FOR_A_START)
        frequency = max(physics.tones[tone].omega for tone in window)
        prior = physics.unknowns(level).window_prior(start.model, frequency, None)
        steps = WINDOW_STEPS if number else FIRST_STEPS
        optimiser = replace(physics.optimiser(level), most_steps=steps, least_gain=WINDOW_GAIN)
        objective = fitter.objective_of(View(level, is_start=True))
        estimate = optimiser.minimise(objective, Start(start.model, prior), fitter.report_on(level))
        model = estimate.model if estimate else 0 * start.model
    return _finish(physics, fitter, state, "widening_band", level, model)


def find_edges(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State | None:
    """Fit the rough fields anew under a prior for edges, and keep that if it predicts better."""
    smooth = done(state.solution)
    estimate = smooth.estimate
    are_rough = [prior.spectrum.smoothness <= ROUGH for prior in estimate.prior]
    remainder = remainder_of(predictions(fitter.objective(smooth.level), estimate.fit))
    modes, k = physics.optimiser(smooth.level).modes, physics.wavenumber_of(smooth.level.tones)
    is_hopeless = any(physics.mistakes) or remainder.share > max(HOPELESS, remainder.usable)
    if not any(are_rough) or is_hopeless or levels.lacks_modes(modes, k):
        return None
    level, start = physics.moved(
        smooth.level, estimate.resumed(), smooth.level.tones, levels.FOR_EDGES
    )
    fields = physics.unknowns(level).departures(start.model)
    priors = tuple(
        EdgePrior.around(field, *SHARPENING[0], freedom) if is_rough else prior
        for prior, field, freedom, is_rough in zip(
            start.prior, fields, estimate.posterior.freedoms, are_rough, strict=True
        )
    )
    if (sharp := fitter.solve(level, replace(start, prior=priors))) is None:
        return state
    objective = fitter.objective(level)
    weightings = weigh(objective, sharp.estimate.fit)
    chis = [chi_square(objective, each.fit, weightings) for each in (estimate, sharp.estimate)]
    risks = [
        chi + 2 * each.posterior.freedom
        for chi, each in zip(chis, (estimate, sharp.estimate), strict=True)
    ]
    return replace(state, solution=sharp) if risks[1] < risks[0] else state


def _finish(
    physics: "ScatteringPhysics",
    fitter: Fitter[Any],
    state: State,
    name: str,
    level: ScatteringLevel,
    model: Any,
) -> State:
    """Least squares on all frequencies, under the spectra that the data prefer."""
    every = physics.levels[0].tones
    level, start = physics.moved(level, Start(model, None), every, levels.FOR_SMOOTH_FIELDS)
    start = physics.unknowns(level).start_at(start.model, Calibration())
    return attempt(fitter, state, name, level, start)


def _windows(physics: "ScatteringPhysics") -> list[tuple[int, ...]]:
    """A potential shifts the phase of a high frequency least, and a speed that of a low one."""
    omegas = np.array([tone.omega for tone in physics.tones])
    keys = omegas if "wave_speed" in physics.problem.unknowns else 1 / omegas
    order, windows, count = np.argsort(keys, kind="stable"), [], 0
    while count < len(order):
        reach = GROWTH * keys[order[count - 1]] if count else keys[order[0]]
        first, count = count, int(np.sum(keys <= max(reach, keys[order[count]])))
        chosen = np.linspace(count - 1, first // 2, WINDOW_TONES).round().astype(int)
        windows.append(tuple(order[np.unique(chosen)].tolist()))
    return windows
