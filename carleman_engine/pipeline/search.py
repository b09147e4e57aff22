"""The search for the minimum: starts that need no guess, and least squares on finer levels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.inversion.estimate import Optimiser, Start
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.pipeline.state import Attempt, Level, LevelT, Solution, State, View, done

if TYPE_CHECKING:
    from carleman_engine.pipeline.fitter import Fitter

HOPELESS = 1e-2
"""A fit that leaves this share of a record lacks more than detail, unless a finer level gains."""
CLOSE = 0.25
"""A model that misses less than this share of a wave is well within a radian of its phase."""
# In −2 log of the odds: a gross mistake in the problem is taken to be 150 times rarer than a fault.
COST_OF_A_MISTAKE = 10.0

Windows = Sequence[tuple[float, ...]]
"""Where each record is cut, for each of several fits."""


def from_reference(fitter: "Fitter[Any]", state: State) -> State:
    """The plainest start. It serves where the data are nearly linear in the unknowns."""
    level = fitter.physics.levels[0]
    unknowns = fitter.physics.unknowns(level)
    start = unknowns.start_at(unknowns.reference(), Calibration())
    return attempt(fitter, state, "reference", level, start)


def growing_window(
    fitter: "Fitter[LevelT]",
    start: Start[Any],
    windows: Windows,
    *,
    level_at: Callable[[Array], LevelT],
    frequency: float,
    optimiser: Optimiser,
    explained: Callable[[Start[Any], Windows], int] | None = None,
) -> Start[Any]:
    """Least squares on a growing part of the records.

    Each window adds little to what the last one explained, so its fit is nearly linear and has no
    wrong minimum to fall into. Reference: Bunks, Saleck, Zaleski and Chavent, Multiscale seismic
    waveform inversion, Geophysics 60 (1995).

    `start` may have None for its prior. `level_at` gives the level for a model. `frequency` is the
    records' own, in radians for each crossing. `explained` counts the next windows that a model
    nearly explains: only the last of those needs a fit.
    """
    fitter.reporter.begin("least_squares")
    level = level_at(start.model)
    unknowns, report = fitter.physics.unknowns(level), fitter.report_on(level)
    start = replace(start, prior=unknowns.window_prior(start.model, frequency, start.prior))
    while (skipped := explained(start, windows) if explained and windows else 0) < len(windows):
        ends, *windows = windows[max(skipped - 1, 0) :]
        objective = fitter.objective_of(View(level_at(start.model), ends, is_start=True))
        if not (estimate := optimiser.minimise(objective, start, report)):
            continue
        fields = zip(unknowns.members, unknowns.departures(estimate.model), strict=True)
        if estimate.fit.misfit > CLOSE and any(
            member.map.is_saturated(level.grid, departure * member.map.inside(level.grid))
            for member, departure in fields
        ):
            break  # No later window leads back from there, and each would take many times as long.
        prior = unknowns.window_prior(estimate.model, frequency, estimate.prior)
        start = Start(estimate.model, prior, estimate.calibration)
    return start


def attempt(
    fitter: "Fitter[LevelT]", state: State, name: str, level: LevelT, start: Start[Any], **more: Any
) -> State:
    """Least squares from a start, kept if they fit best. `more` are fields of its `Attempt`."""
    fitter.reporter.begin("least_squares")
    departures = fitter.physics.unknowns(level).departures(start.model)
    tried = replace(Attempt(name, level, departures, start.calibration), **more)
    return better(fitter, state, replace(state, start=tried, solution=fitter.solve(level, start)))


def better(fitter: "Fitter[Any]", state: State, rival: State) -> State:
    """The one whose solution has the greater evidence."""

    def cost(each: State) -> tuple[bool, float]:
        if (solution := each.solution) is None:
            return True, np.inf
        mistake = COST_OF_A_MISTAKE * is_hopeless(fitter, solution)
        return solution.unexplained > HOPELESS, solution.estimate.cost + mistake

    return min(state, rival, key=cost) if state.start else rival


def is_hopeless(fitter: "Fitter[LevelT]", solution: Solution[LevelT]) -> bool:
    findings = fitter.physics.body_findings(solution.estimate.calibration)
    return solution.unexplained > HOPELESS or any(finding.is_gross for finding in findings)


def require_solution(fitter: "Fitter[Any]", state: State) -> None:
    if state.solution is None:
        raise InputError.at(
            "/problem",
            "The wave overflows at the reference. Check the units of the potential, the range and "
            "the drive.",
        )


def refine(level: Level, fitter: "Fitter[Any]", state: State) -> State | None:
    """On to this level, if the solution is on the one before."""
    physics, coarser = fitter.physics, done(state.solution)
    if coarser.level.number + 1 != level.number or not physics.wants_finer(fitter, coarser):
        return None
    estimate, unknowns = coarser.estimate, physics.unknowns(coarser.level)
    start = physics.unknowns(level).carried(
        unknowns, estimate.resumed(), estimate.posterior.likelihood
    )
    finer = fitter.solve(level.after(coarser.level), start)
    if finer is None or not physics.keeps_finer(coarser, finer):
        return state
    return replace(state, solution=replace(finer, coarser_unexplained=coarser.unexplained))
