"""The field that is handed back: under the best prior, within limits, no worse than its start."""

from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.inversion.objective import Fit
from carleman_engine.inversion.selection import Selection, select_prior
from carleman_engine.inversion.spectrum import ModalEstimate
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.multilevel import HOPELESS, LevelEstimate
from carleman_engine.physics.grid.starts import Begun, suits_carleman


@dataclass(frozen=True)
class Finish:
    selection: Selection
    departure: Array
    """At the nodes of the level."""
    fit: Fit
    calibration: Calibration
    is_kept: bool
    """False if `departure` is the start's."""
    bound: float | None
    """On |Q|: the user's, or after a Carleman start one that the resolved part does not touch."""


def finish(found: LevelEstimate, begun: Begun, promised: Mask) -> Finish:
    """`promised` is where the theory says that the record determines the unknown."""
    survey, estimate, grid = found.survey, found.estimate, found.level.grid
    chosen = select_prior(
        found.objective,
        estimate,
        grid,
        found.fit_of_field,
        survey.tick,
        may_average=found.level.affords_averaging,
    )
    unknown, bound = survey.unknown, survey.experiments[0].bound
    if begun.carleman and not bound:
        trusted = promised if all(map(suits_carleman, survey.experiments)) else unknown.mask(grid)
        bound = _untouched(begun.carleman.bound, unknown.values(grid, chosen.field)[trusted])
        unknown = unknown.bounded(bound)

    departure, fit = unknown.within_limits(grid, chosen.field), chosen.fit
    if (departure != chosen.field)[unknown.mask(grid)].any():
        fit = found.fit_of_field(departure)
    if fit is not estimate.fit and (values := estimate.values_for(fit)) is not None:
        fit = min(fit, found.fit_of_field(departure, values), key=estimate.chi_square_of)
    kept = Finish(
        chosen, departure, fit, replace(estimate.calibration, values=fit.values), True, bound
    )
    if not (_excess(estimate, fit) or found.unexplained_share):
        return kept

    starts = [(begun.departure, begun.level.grid, begun.calibration)]
    if (outcome := begun.carleman) and found.unexplained_share > HOPELESS:
        departure = unknown.departure(outcome.grid, outcome.potential)
        starts.append((departure, outcome.grid, Calibration()))
    for departure, own_grid, calibration in starts:
        start = unknown.within_limits(grid, resample(departure, own_grid, grid))
        start_fit = found.fit_of_field(start, calibration.values)
        if _is_worse(kept, start_fit, found):
            kept = Finish(chosen, start, start_fit, calibration, False, bound)
    return kept


def _is_worse(own: Finish, other: Fit, found: LevelEstimate) -> bool:
    estimate, fit = found.estimate, own.fit
    if found.unexplained_share <= HOPELESS:
        return _excess(estimate, fit) > _excess(estimate, other)
    # Weights that allow for a large misfit would forgive the finish, so the plain one decides.
    misfit = found.objective.misfit_near(fit, estimate.left_of(fit)) if own.is_kept else fit.misfit
    return misfit > other.misfit


def _untouched(bound: float, potential: Array) -> float:
    while bound <= np.abs(potential).max(initial=0):
        bound *= 2
    return bound


def _excess(estimate: ModalEstimate, fit: Fit) -> float:
    """χ² beyond what chance allows. A fit closer than that counts as no better."""
    count = fit.residual.size
    return max(estimate.chi_square_of(fit) - count - 4 * (2 * count) ** 0.5, 0.0)
