"""A start for any experiment: least squares on a growing part of the record.

Each window adds little to what the last one explained, so its fit is nearly linear and has no wrong
minimum to fall into. Reference: Bunks, Saleck, Zaleski and Chavent, Multiscale seismic waveform
inversion, Geophysics 60 (1995).
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from carleman_engine.experiments.activity import WINDOW_STEP, in_stages
from carleman_engine.instrument.observation import Observation
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Objective
from carleman_engine.inversion.spectrum import SpectralPrior, Spectrum, first_spectrum
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.grid.forward import BoxForward
from carleman_engine.physics.grid.levels import Level
from carleman_engine.physics.grid.multilevel import Report, resolving_objective
from carleman_engine.physics.grid.survey import Survey

# A start needs no more of the record than this share. A closer fit would only chase errors.
TOLERANCE = 1e-2
# A part of the record cannot choose a prior, so it gets a rough one with a length of a fifth.
SHAPE = Spectrum(1.5, 0.2, 1.0, is_held=True)
# A smoother one carries a known part on into the rest, where a rough one would leave a false well.
ONWARD_SHAPE = Spectrum(3.5, 0.4, 1.0, is_held=True)
# A strong potential turns the phase by √Q in a crossing, so its windows grow in shorter steps.
ONWARD_STEP = WINDOW_STEP / 2
# The prior's least deviation: 15% of the speed, or for Q a tenth of the record's ω².
SPEED_DEVIATION, POTENTIAL_DEVIATION = 0.15, 0.1
# A model that misses less than this share of a wave is well within a radian of its phase.
CLOSE = 0.25
# The next window goes on from here, so a window ends as soon as its steps are within its doubt.
OPTIMISER = GaussNewton(tolerance=2e-2, most_steps=8, least_decrease=1.0, weighing_steps=0)


def growing_window(
    survey: Survey,
    level: Level,
    calibration: Calibration,
    report: Report,
    first: Array | None = None,
) -> Start[SpectralPrior]:
    """From the reference, or on from a model `first` that is right near the sensors."""
    shape, step = (SHAPE, WINDOW_STEP) if first is None else (ONWARD_SHAPE, ONWARD_STEP)
    modes, unknown = level.modes, survey.unknown
    model = np.zeros(modes.count) if first is None else first
    whole = resolving_objective(
        survey, level, Start(model, SpectralPrior(modes, SHAPE), calibration)
    )
    level = whole.datasets[0].forward.level
    seen = [dataset.forward.observation for dataset in whole.datasets]
    frequency = max(own.frequency for own in seen)
    least = (
        SPEED_DEVIATION / unknown.slope if unknown.is_speed else POTENTIAL_DEVIATION * frequency**2
    )

    def errors_of(part: Observation) -> ModelErrors:
        size = np.sqrt(np.mean(seen[part.instrument.number].data ** 2))
        return ModelErrors(part.noise_variance, float(size), TOLERANCE)

    pairs = zip(survey.activities, survey.durations, strict=True)
    stages = in_stages([activity.windows(duration, step) for activity, duration in pairs])
    # Most of a release's record is known beforehand, so a close fit of it proves little.
    is_at_rest = all(own.problem.starts_undisplaced for own in survey.experiments)
    while stages:
        close = _close_stages(whole, model, calibration, stages) if is_at_rest else 0
        if close == len(stages):
            break
        windows, *stages = stages[max(close - 1, 0) :]
        deviation = max(least, 1.5 * float(np.linalg.norm(model)))
        prior = SpectralPrior(modes, shape.with_deviation(deviation, modes))
        objective = survey.objective(level, modes.on_grid(model, level.grid), windows, errors_of)
        start = Start(model, prior, calibration)
        if estimate := OPTIMISER.minimise(objective, start, partial(report, level)):
            # No later window leads back from there, and each would take many times as long.
            is_wild = unknown.is_at_widest(level.grid, modes.on_grid(estimate.model, level.grid))
            if is_wild and estimate.fit.misfit > CLOSE:
                break
            model, calibration = estimate.model, estimate.calibration
    return Start(model, SpectralPrior(modes, first_spectrum(model)), calibration)


def _close_stages(
    whole: Objective[BoxForward],
    model: Array,
    calibration: Calibration,
    stages: Sequence[tuple[float, ...]],
) -> int:
    """How many of the next stages this model nearly explains. Only the last of them needs a fit."""
    is_close = np.ones(len(stages), dtype=bool)
    waves = whole.each(
        lambda own: own.forward.approximate(model, calibration.values), whole.datasets
    )
    for dataset, wave, ends in zip(whole.datasets, waves, zip(*stages, strict=True), strict=True):
        seen = dataset.forward.observation
        missed = np.mean((wave.reshape(seen.data.shape) - seen.data) ** 2 - seen.noise_variance, 1)
        t = seen.bins.in_time @ seen.record.t
        for stage, end in enumerate(ends):
            count = max(2, int(np.searchsorted(t, end, side="right")))
            newest = missed[:count][t[:count] >= t[count - 1] - WINDOW_STEP]
            power = np.mean(np.var(seen.data[:count], axis=0))
            is_close[stage] &= newest.mean() < CLOSE**2 * power
    return int(np.cumprod(is_close).sum())
