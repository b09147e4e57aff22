"""An answer is no worse than its start."""

from dataclasses import replace
from typing import Any

from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.grid import resample
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import HOPELESS
from carleman_engine.pipeline.state import Answer, State, done

# Deviations of χ² that chance may add. A fit closer than that counts as no better.
CHANCE = 4


def keep_start_if_better(fitter: Fitter[Any], state: State) -> State | None:
    solution, answer, start = done(state.solution), done(state.answer), done(state.start)
    level, estimate, is_hopeless = (
        solution.level,
        solution.estimate,
        solution.unexplained > HOPELESS,
    )

    def excess(fit: Fit) -> float:
        count = fit.residual.size
        return float(max(estimate.chi_square_of(fit) - count - CHANCE * (2 * count) ** 0.5, 0.0))

    def is_worse(kept: Answer, other: Fit) -> bool:
        if not is_hopeless:
            return excess(kept.fit) > excess(other)
        # Weights that allow for a large misfit would forgive the finish, so the plain one decides.
        left = estimate.left_of(kept.fit) if kept.is_kept else kept.fit.residual
        return fitter.objective(level).misfit_near(kept.fit, left) > other.misfit

    if not (excess(answer.fit) or solution.unexplained):
        return None
    field = fitter.physics.unknowns(level).members[0].map.bounded(answer.bound)
    rivals = [(start.departures[0], start.level.grid, start.calibration)]
    if (outcome := start.carleman) and is_hopeless:
        departure = field.departure(outcome.grid, outcome.potential)
        rivals.append((departure, outcome.grid, Calibration()))
    for departure, grid, calibration in rivals:
        departures = [field.within_limits(level.grid, resample(departure, grid, level.grid))]
        fit = fitter.fit_of_fields(level, departures, calibration.values)
        if is_worse(answer, fit):
            answer = Answer(answer.choices, departures, fit, calibration, answer.bound, False)
    return replace(state, answer=answer)
