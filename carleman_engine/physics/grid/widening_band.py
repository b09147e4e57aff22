"""A quick start for pulses into a body at rest: L-BFGS on a widening band of frequencies.

A low band has no wrong minimum near the reference, and needs only a coarse grid. Its fit brings the
next band within a radian of its phase. It knows no noise and no fault, so it is only a proposal.
Reference: Bunks, Saleck, Zaleski and Chavent, Multiscale seismic waveform inversion, Geophysics 60
(1995).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import sparse

from carleman_engine.instrument.observation import Instrument
from carleman_engine.inversion.descent import descend
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.modes import Modes, trapezoid_weights
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import points_of
from carleman_engine.physics.grid.experiments import GridExperiments
from carleman_engine.physics.grid.frequency_bands import (
    SPAN,
    FrequencyBand,
    low_pass,
    widening_bands,
)
from carleman_engine.physics.grid.levels import GridLevel
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import CLOSE
from carleman_engine.records.binning import Bins
from carleman_engine.waves import shared
from carleman_engine.waves.model import Ceiling, WaveModel
from carleman_engine.waves.shots import Shot, Shots

# A band is done when three steps gain less than this share of its squared misfit.
SLOW_DECREASE = 0.03
# In radians of the band: the length of a bin in time and along a face, and of the record's taper.
BIN_DURATION, BIN_DISTANCE, TAPER = 0.5, 1.5, 5.0
# In radians of the band. Nearer to a source than this, its wave grows no further.
SOURCE_RADIUS = 2.0
# Of the mean. A quieter channel is not raised any further.
QUIET_POWER = 0.1


def suits_bands(experiments: GridExperiments) -> bool:
    return all(
        each.has_only_pulses and each.pulses and each.dimension > 1 for each in experiments.models
    )


def widening_band(
    experiments: GridExperiments, fitter: Fitter[GridLevel], level: GridLevel, terms: Values
) -> Array | None:
    """The level's modes, or None if they explain the record too poorly to go on from."""
    fitter.reporter.begin("least_squares")
    report = fitter.report_on(level)
    model, misfit = np.zeros(level.modes.count), math.inf
    for band in widening_bands(experiments, np.pi / level.half_wavelength):
        misfits, iterates = (
            [],
            _iterates(experiments, level, terms, band, model, fitter.reporter.tick),
        )
        for model, misfit in iterates:
            report(model, misfit)
            misfits.append(misfit)
            if len(misfits) > 3 and misfit**2 > (1 - SLOW_DECREASE) * misfits[-4] ** 2:
                break
    return model if misfit < CLOSE else None


def _iterates(
    experiments: GridExperiments,
    level: GridLevel,
    terms: Values,
    band: FrequencyBand,
    start: Array,
    tick: Tick,
) -> Iterator[tuple[Array, float]]:
    """Each with its relative misfit in the band."""
    body, grid, modes, instruments = (
        experiments.body,
        band.grid,
        level.modes,
        experiments.instruments(level),
    )
    now = Ceiling.of(body.medium(grid, modes.on_grid(start, grid), {}))
    # A potential of ω² would stop the band's waves, so none is found beyond that.
    potential = max(now.potential, 0) + band.frequency**2
    spare = band.precision.spare_speed if body.field.direction.speed else 1
    ceiling = Ceiling(potential, spare * now.speed)
    step = ceiling.time_step(grid, band.order)
    timing = zip(instruments, experiments.activities, experiments.durations, strict=True)
    ends = [
        min(duration, instrument.response.shift(terms) + activity.strong + SPAN)
        for instrument, activity, duration in timing
    ]
    each = zip(instruments, experiments.models, ends, strict=True)
    shots = Shots([_shot(*given, terms, band, step) for given in each], step, body.coefficient)

    def objective(model: Array) -> tuple[float, Array]:
        tick()
        medium = body.medium(grid, modes.on_grid(model, grid), {})
        medium = replace(medium, speed=np.minimum(medium.speed, ceiling.speed))
        value, gradient = shots.misfit(medium)
        return value, body.slope * modes.gradient_from(gradient, grid)

    precondition = _preconditioner(experiments, modes, band)
    for model, value in descend(objective, start, band.precision.steps, precondition):
        yield model, math.sqrt(2 * value / len(ends))


def _preconditioner(
    experiments: GridExperiments, modes: Modes, band: FrequencyBand
) -> Callable[[Array], Array]:
    """It damps what is finer than the band's waves, and what lies near a source."""
    grid, points = band.grid, points_of(band.grid.axes)
    gain = 1 / (1 + (modes.wavenumbers / band.frequency) ** 2)
    # The grid would take higher modes for lower ones.
    gain[modes.wavenumbers > 0.75 * np.pi / max(grid.spacing)] = 0
    nearness = sum(
        1 / (np.sum((points - pulse.at) ** 2, axis=-1) + (SOURCE_RADIUS / band.frequency) ** 2)
        for model in experiments.models
        for pulse in model.pulses
    )
    weights = reduce(np.multiply.outer, map(trapezoid_weights, grid.cells)) / nearness
    return lambda values: (
        gain * modes.gradient_from(weights * modes.on_grid(gain * values, grid), grid)
    )


def _shot(
    instrument: Instrument,
    model: WaveModel,
    end: float,
    terms: Values,
    band: FrequencyBand,
    step: float,
) -> Shot:
    """Its data are cosine coefficients of the record, without the mean, and have length 1."""
    record = instrument.experiment.record
    used = max(4, int(np.searchsorted(record.t, end, side="right")))
    record = replace(record, t=record.t[:used], flux=record.flux[:used])
    bins = Bins.of(record, min(BIN_DURATION / band.cutoff, end / 4), BIN_DISTANCE / band.frequency)
    t = bins.in_time @ record.t
    frequencies = np.pi / end * np.arange(1, 2 + 1.5 * band.cutoff * end / np.pi)
    taper = np.sin(np.pi / 2 * np.minimum((end - t) * band.cutoff / TAPER, 1)) ** 2
    # Late samples and quiet channels are raised, as they have seen the most of the body.
    weights = taper * np.sqrt(t) * np.diff(t, prepend=0)
    cosines = (
        low_pass(frequencies, band.cutoff)[:, None] * np.cos(np.outer(frequencies, t)) * weights
    )
    data = cosines @ bins.mean(record.flux)
    power = np.mean(data**2, axis=0)
    balance = (power + QUIET_POWER * power.mean()) ** -0.25
    balance /= np.linalg.norm(balance * data)

    levels = max(4, math.ceil((record.t[-1] - instrument.response.shift(terms)) / step) + 2)
    in_time = cosines @ instrument.response.matrix(bins.in_time, record.t, step, levels, terms)
    in_space = sparse.csr_array(bins.in_space, copy=True)
    in_space.data *= np.repeat(balance, np.diff(in_space.indptr))
    mesh = shared.mesh(model, band.grid, band.order)
    return Shot(model, mesh, step, record, in_time, in_space, balance * data)
