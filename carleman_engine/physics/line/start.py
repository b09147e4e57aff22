"""A start that needs no guess: least squares on a growing part of the record.

Each window adds little to what the last one explained, so its fit is nearly linear and has no wrong
minimum to fall into. Reference: Bunks, Saleck, Zaleski and Chavent, Multiscale seismic waveform
inversion, Geophysics 60 (1995).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from carleman_engine.instrument.onset import released_at
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.profile_prior import ProfilePrior, Shape
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.physics.line.in_time import TimeRecord
from carleman_engine.physics.line.records import LineRecord, objective_of, stages
from carleman_engine.physics.line.unknowns import LineUnknowns, Report

# A start needs no more of the record than this share. A closer fit would only chase errors.
TOLERANCE = 3e-3
# The roughest shape, with a length of about a fifth. A part of the record cannot choose one.
SHAPE = Shape(0, 9)
# In units of a step's usual height. A prior that shrank after one bad step would end the search.
LEAST_DEVIATION = 0.2
# The next window goes on from here, so a window ends as soon as its steps are within its doubt.
OPTIMISER = GaussNewton(tolerance=1e-2, most_steps=10, least_decrease=1.0, generous_steps=0)


def best_start(
    records: Sequence[LineRecord], unknowns: LineUnknowns, report: Report, tick: Tick
) -> tuple[Sequence[LineRecord], Start[ProfilePrior]]:
    """With the clocks as they are, or as the records' first swings suggest."""
    attempts = [(records, Calibration())]
    in_time = [own for own in records if isinstance(own, TimeRecord)]
    if any(delays := [own.delay(unknowns) for own in in_time]):
        instruments, calibration = released_at([own.instrument for own in in_time], delays)
        allowing = iter(instruments)
        records = [
            replace(own, instrument=next(allowing)) if isinstance(own, TimeRecord) else own
            for own in records
        ]
        attempts.append((records, calibration))
    found = [(own, *_growing_window(own, unknowns, first, report, tick)) for own, first in attempts]
    return min(found, key=lambda attempt: attempt[2])[:2]


def _growing_window(
    records: Sequence[LineRecord],
    unknowns: LineUnknowns,
    calibration: Calibration,
    report: Report,
    tick: Tick,
) -> tuple[Start[ProfilePrior], float]:
    """With the cost of its last fit."""
    prior = unknowns.prior()
    prior = replace(
        prior,
        shape=SHAPE,
        holds_shape=True,
        least_deviation=LEAST_DEVIATION * prior.step_size,
        largest_deviation=prior.largest_deviation / 3,
    )
    start = Start(unknowns.first_guess(), prior, calibration)
    for windows in stages(records):
        objective = objective_of(records, unknowns, windows, TOLERANCE, tick)
        if estimate := OPTIMISER.minimise(objective, start, partial(report, unknowns)):
            start = replace(estimate.resumed(), unexplained=None)
    return start, estimate.cost if estimate else math.inf
