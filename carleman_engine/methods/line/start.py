"""A start that needs no guess: least squares on a growing part of the record.

Each window adds little to what the last one explained, so its fit is nearly linear and has no wrong
minimum to fall into. Reference: Bunks, Saleck, Zaleski and Chavent, Multiscale seismic waveform
inversion, Geophysics 60 (1995).
"""

from dataclasses import replace
from functools import partial

from carleman_engine.arrays import Array
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.objective import Objective
from carleman_engine.inversion.profile_prior import ProfilePrior, Shape
from carleman_engine.methods.line.records import LineRecord
from carleman_engine.methods.line.unknowns import LineUnknowns, Report

# A start needs no more of the record than this share. A closer fit would only chase errors.
TOLERANCE = 3e-3
# The roughest shape, with a length of about a fifth. A part of the record cannot choose one.
SHAPE = Shape(0, 9)
# In units of a step's usual height. A prior that shrank after one bad step would end the search.
LEAST_DEVIATION = 0.2
# The next window goes on from here, so a window ends as soon as its steps are within its doubt.
OPTIMISER = GaussNewton(tolerance=1e-2, most_steps=10, least_decrease=1.0)


def growing_window(
    record: LineRecord, unknowns: LineUnknowns, report: Report, tick: Tick
) -> tuple[Array, ProfilePrior]:
    model, prior = unknowns.first_guess(), unknowns.prior()
    prior = replace(
        prior,
        shape=SHAPE,
        holds_shape=True,
        least_deviation=LEAST_DEVIATION * prior.step_size,
        largest_deviation=prior.largest_deviation / 3,
    )
    for window in record.windows():
        objective = Objective(record.datasets(unknowns, window, TOLERANCE, tick))
        if estimate := OPTIMISER.minimise(objective, model, prior, partial(report, unknowns)):
            model, prior = estimate.model, estimate.prior
    return model, prior
