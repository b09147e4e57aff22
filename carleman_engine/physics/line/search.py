"""The search on a line: a growing window on a coarse level, and then the steps of the profile."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from carleman_engine.experiments.activity import in_stages
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.terms.term import Calibration, Term
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.levels import LineLevel
from carleman_engine.physics.line.records import LineRecord
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import attempt, growing_window
from carleman_engine.pipeline.state import Solution, State, done
from carleman_engine.unknowns.jumps import find_jumps, sharpened

# The next window goes on from here, so a window ends as soon as its steps are within its doubt.
WINDOW_OPTIMISER = GaussNewton(tolerance=1e-2, most_steps=10, least_decrease=1.0, generous_steps=0)
# The windows have weighed the terms already, so few steps need a generous prior, and later none.
OPTIMISER = GaussNewton(most_steps=15, generous_steps=2)
RESUMING = replace(OPTIMISER, generous_steps=0)
# Each search for steps is about the last one's fit. The second seldom changes much.
SEARCHES = 3
# A jump is placed by a linear step, which twice brings it to a hundredth of a cell.
PLACINGS = 2

LineFitter = Fitter[LineLevel]
Bodies = Callable[[LineLevel], LineBody]


def on_time(
    records: Sequence[LineRecord], coarse: LineLevel, _: Bodies, fitter: LineFitter, state: State
) -> State:
    fitter.reporter.begin("least_squares")
    reference = fitter.physics.unknowns(coarse).reference()
    fitter.show(coarse, [reference], fitter.objective(coarse).fit(reference, {}).misfit)
    return _by_window(records, coarse, Calibration(), fitter, state)


def late(
    records: Sequence[LineRecord],
    coarse: LineLevel,
    bodies: Bodies,
    fitter: LineFitter,
    state: State,
) -> State | None:
    """With the clocks as the records' first swings suggest."""
    reference, values = fitter.physics.unknowns(coarse).reference(), dict[Term, float]()
    if not any(delays := tuple(record.delay(bodies(coarse), reference) for record in records)):
        return None
    for record, delay in zip(records, delays, strict=True):
        values |= record.allowing(delay)[1]
    calibration = Calibration.starting_at(values)
    return _by_window(records, replace(coarse, delays=delays), calibration, fitter, state)


def find_steps(fitter: LineFitter, state: State) -> State:
    """Give the prior the steps that the data call for, and place each between its nodes."""
    found: Solution[LineLevel] = done(state.solution)
    for _ in range(SEARCHES):
        estimate = found.estimate
        stepped = estimate.prior.with_steps(estimate.posterior.reduced, fitter.reporter.tick)
        if (stepped.steps, stepped.slopes) == (estimate.prior.steps, estimate.prior.slopes):
            break
        found = (
            fitter.solve(found.level, replace(estimate.resumed(), prior=stepped), RESUMING) or found
        )
        for _ in range(PLACINGS):
            found = _placed(fitter, found)
    return replace(state, solution=found)


def _by_window(
    records: Sequence[LineRecord],
    coarse: LineLevel,
    calibration: Calibration,
    fitter: LineFitter,
    state: State,
) -> State:
    physics = fitter.physics
    unknowns, level = physics.unknowns(coarse), replace(physics.levels[0], delays=coarse.delays)
    found = growing_window(
        fitter,
        Start(unknowns.reference(), None, calibration),
        in_stages([record.windows() for record in records]),
        level_at=lambda _: coarse,
        frequency=max(record.middle_frequency for record in records),
        optimiser=WINDOW_OPTIMISER,
    )
    start = physics.unknowns(level).carried(unknowns, found)
    return attempt(fitter, state, "growing_window", level, start)


def _placed(fitter: LineFitter, found: Solution[LineLevel]) -> Solution[LineLevel]:
    estimate, borders = found.estimate, found.level.borders
    if not (jumps := find_jumps(borders, estimate.prior, estimate.posterior.reduced)):
        return found
    borders, prior, model = sharpened(borders, estimate.prior, estimate.model, jumps)
    start = replace(estimate.resumed(), model=model, prior=prior)
    if not (moved := fitter.solve(replace(found.level, borders=borders), start, RESUMING)):
        return found
    # One step fits a steep ramp worse, by more than the steps that it saves would cost.
    saved = estimate.prior.cost() - moved.estimate.prior.cost()
    worse = estimate.chi_square_of(moved.estimate.fit) - estimate.chi_square
    return moved if worse <= max(saved, 0) + len(jumps) else found
