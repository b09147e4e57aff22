"""The starts of a survey's search. Neither needs a guess."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.scattering import levels
from carleman_engine.physics.scattering.comparison import remainder_of
from carleman_engine.physics.scattering.levels import ScatteringLevel
from carleman_engine.physics.scattering.optimiser import predictions
from carleman_engine.physics.scattering.outline import may_wrap, outline
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import attempt
from carleman_engine.pipeline.state import Solution, State, View

if TYPE_CHECKING:
    from carleman_engine.physics.scattering.physics import ScatteringPhysics

# Each window reaches this factor further in frequency, so its fit stays nearly linear.
GROWTH = 1.45
# A start fits no more frequencies at once than this.
WINDOW_TONES = 3
# For the first window, which starts from nothing, and for each later one.
FIRST_STEPS, WINDOW_STEPS = 15, 6
# A window is done when a step gains less than this for each degree of freedom, and of the misfit.
WINDOW_GAIN, WINDOW_FALL = 1.0, 0.03
# A fit that leaves less than this share of what is usable needs no other start. Edges may
# yet mend one that leaves up to the second.
SOLVED, FAILED = 0.75, 2.0
# Degrees of freedom for each datum. Wrong objects were seen to fit to the noise from 0.4 on.
DOUBTFUL, UNPROVEN = 0.15, 0.33
# Wavenumbers in the outline, over that around it: from a permittivity of 0.4 to one of 10.
INDICES = (0.65, 1.25, 1.5, 1.8, 2.2, 2.6, 3.2)
# Only a potential can stop a wave.
BARRIERS = (0.3j, 1j)


class _Guess(NamedTuple):
    cost: float
    """About −2 log of its evidence, in the last window."""
    level: ScatteringLevel
    model: Array


def from_nothing(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State:
    """From the frequency that the object disturbs least, through all the others.

    Reference: Y. Chen, Inverse scattering via Heisenberg's uncertainty principle, Inverse
    Problems 13 (1997).
    """
    fitter.reporter.begin("least_squares")
    level, (first, *later) = physics.levels[0], _windows(physics)
    empty = _Guess(np.inf, level, physics.unknowns(level).reference())
    guess = _fit_window(physics, fitter, empty, first, FIRST_STEPS)
    return _widen(physics, fitter, state, "widening_band", guess, later)


def from_outline(physics: "ScatteringPhysics", fitter: Fitter[Any], state: State) -> State | None:
    """The same from the object's outline, filled with each of several uniform media.

    An object that delays even the first frequency by half a period looks like its opposite to a
    search from nothing.
    """
    if found := state.solution:
        is_solved = _share_left(fitter, found) < SOLVED
        if any(physics.mistakes) or (is_solved and not is_ambiguous(physics, found, DOUBTFUL)):
            return None
    first, *later = _windows(physics)
    tone, level = physics.tones[first[0]], physics.levels[0]
    k, highest = tone.k, levels.highest_wavenumber(tone.sides) / 2
    tried = INDICES + BARRIERS * ("wave_speed" not in physics.problem.unknowns)
    if not (indices := [index for index in tried if max(abs(index), 1) * abs(k) < highest]):
        return None
    grid = levels.grid_for(
        level.grid.sides, max(abs(index * k) for index in indices), levels.FOR_A_START
    )
    level = replace(level, grid=grid, tones=first)
    slopes = physics.medium.slopes(
        tone.omega, grid, [np.zeros(grid.shape)] * len(physics.medium.maps)
    )
    if not (is_real := slopes[:, 0].real != 0).any():
        return None
    guesses, shape = [], outline(tone, grid).ravel()
    for index in indices:
        model, field = np.zeros(slopes.shape), int(is_real.argmax())
        model[field] = shape * ((index**2 - 1) * k**2 / slopes[field]).real
        guess = _Guess(np.inf, level, model.ravel())
        guesses.append(_fit_window(physics, fitter, guess, first, FIRST_STEPS))
    best = min(guesses, key=lambda guess: guess.cost)
    rival = _widen(physics, fitter, state, "outline", best, later)
    # Of two failures, the one that stayed near the reference is the easier to read.
    is_usable = rival.solution and _share_left(fitter, rival.solution) < FAILED
    return rival if is_usable or not state.solution else state


def is_ambiguous(
    physics: "ScatteringPhysics", solution: Solution[ScatteringLevel], share: float = UNPROVEN
) -> bool:
    """Whether a wrong object might fit as well. `share` is the most freedom for a datum."""
    estimate, first = solution.estimate, physics.tones[_windows(physics)[0][0]]
    return estimate.posterior.freedom > share * len(estimate.fit.residual) and may_wrap(first)


def _fit_window(
    physics: "ScatteringPhysics",
    fitter: Fitter[Any],
    guess: _Guess,
    window: tuple[int, ...],
    steps: int,
) -> _Guess:
    level, start = physics.moved(guess.level, Start(guess.model, None), window, levels.FOR_A_START)
    frequency = max(physics.tones[tone].omega for tone in window)
    prior = physics.unknowns(level).window_prior(start.model, frequency, None)
    optimiser = replace(
        physics.optimiser(level), most_steps=steps, least_gain=WINDOW_GAIN, least_fall=WINDOW_FALL
    )
    objective = fitter.objective_of(View(level, is_start=True))
    if found := optimiser.minimise(objective, Start(start.model, prior), fitter.report_on(level)):
        return _Guess(found.cost, level, found.model)
    return _Guess(np.inf, level, 0 * start.model)


def _widen(
    physics: "ScatteringPhysics",
    fitter: Fitter[Any],
    state: State,
    name: str,
    guess: _Guess,
    windows: Sequence[tuple[int, ...]],
) -> State:
    """Through these windows, and then to all frequencies under the spectra that the data prefer."""
    for window in windows:
        guess = _fit_window(physics, fitter, guess, window, WINDOW_STEPS)
    every, start = physics.levels[0].tones, Start(guess.model, None)
    level, start = physics.moved(guess.level, start, every, levels.FOR_SMOOTH_FIELDS)
    start = physics.unknowns(level).start_at(start.model, Calibration())
    return attempt(fitter, state, name, level, start)


def _share_left(fitter: Fitter[Any], solution: Solution[ScatteringLevel]) -> float:
    """Over what may be left for a usable fit."""
    remainder = remainder_of(predictions(fitter.objective(solution.level), solution.estimate.fit))
    return remainder.share / remainder.usable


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
