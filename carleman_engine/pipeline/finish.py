"""From the minimum to the answer: the best prior, the fit of each record, and the band."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from carleman_engine.inversion.objective import Fit
from carleman_engine.numerics.arrays import Array
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.state import Answer, Assessment, State, done
from carleman_engine.unknowns.unknown import Choice, Doubts, Trials


def choose_prior(fitter: Fitter[Any], state: State) -> State:
    """Each field under the prior that the data prefer, within its limits, with terms to suit."""
    fitter.reporter.begin("band")
    level, estimate = (solution := done(state.solution)).level, solution.estimate
    unknowns, values = fitter.physics.unknowns(level), estimate.fit.values

    def fit_of_part(number: int, part: Array) -> Fit:
        return fitter.objective(level).fit(unknowns.with_part(estimate.model, number, part), values)

    def fit_of_departure(number: int, departure: Array) -> Fit:
        departures = unknowns.departures(estimate.model)
        departures[number] = departure
        return fitter.fit_of_fields(level, departures, values)

    choices = [
        member.choose_prior(
            unknowns.marginal(estimate, number),
            Trials(partial(fit_of_part, number), partial(fit_of_departure, number)),
            fitter.reporter.tick,
        )
        for number, member in enumerate(unknowns.members)
    ]
    bound, (first, *others) = _bound(fitter, state, choices[0]), (m.map for m in unknowns.members)
    departures = [
        each.within_limits(level.grid, choice.departure)
        for each, choice in zip([first.bounded(bound), *others], choices, strict=True)
    ]
    fit = choices[0].fit
    if others or (departures[0] != choices[0].departure)[first.inside(level.grid)].any():
        fit = fitter.fit_of_fields(level, departures, values)
    if fit is not estimate.fit and (suited := estimate.values_for(fit)) is not None:
        fit = min(fit, fitter.fit_of_fields(level, departures, suited), key=estimate.chi_square_of)
    calibration = replace(estimate.calibration, values=fit.values)
    return replace(state, answer=Answer(choices, departures, fit, calibration, bound))


def compare(fitter: Fitter[Any], state: State) -> State:
    solution, answer = done(state.solution), done(state.answer)
    assessment = fitter.physics.assess(fitter, solution, answer)
    if answer.is_kept:
        fitter.show(solution.level, answer.departures, misfit_of(assessment))
    return replace(state, assessment=assessment)


def find_band(fitter: Fitter[Any], state: State) -> State:
    """An error e of the data that the weights W leave out moves the model by Σ J W e."""
    solution, answer, found = done(state.solution), done(state.answer), done(state.assessment)
    level, estimate = solution.level, solution.estimate
    shifts = np.zeros((len(estimate.model), 0))
    if found.errors:
        pulls = np.array([estimate.weights.times(error) for error in found.errors])
        gradients = fitter.objective(level).pullback(estimate.model, estimate.fit.values, pulls)
        shifts = estimate.posterior.covariance_times(gradients.T)
    unknowns, guaranteed = fitter.physics.unknowns(level), fitter.physics.guaranteed(level.grid)
    bands = [
        member.band(
            unknowns.marginal(estimate, number),
            answer.choices[number],
            answer.departures[number],
            Doubts(part, found.persistence, found.illumination, guaranteed, answer.bound),
        )
        for number, (member, part) in enumerate(unknowns.slices(shifts))
    ]
    return replace(state, shifts=shifts, bands=bands)


def misfit_of(assessment: Assessment) -> float:
    misfits = [record.misfit for record in assessment.records]
    return math.hypot(*misfits) / math.sqrt(len(misfits))


def _bound(fitter: Fitter[Any], state: State, choice: Choice) -> float | None:
    physics, level = fitter.physics, done(state.solution).level
    potential = physics.unknowns(level).members[0].map
    if given := physics.problem.potential_bound:
        return given / potential.unit
    if not (carleman := done(state.start).carleman):
        return None
    trusted, bound = physics.guaranteed(level.grid), carleman.bound
    values = potential.values(level.grid, choice.departure)
    values = values[potential.inside(level.grid) if trusted is None else trusted]
    while bound <= np.abs(values).max(initial=0):
        bound *= 2
    return bound
