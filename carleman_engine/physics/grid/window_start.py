"""The growing window on a grid: a start for any experiment."""

from functools import partial
from typing import Any

import numpy as np

from carleman_engine.experiments.activity import WINDOW_STEP, in_stages
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.objective import Objective
from carleman_engine.inversion.spectrum import SpectralPrior, Spectrum
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.grid.experiments import GridExperiments
from carleman_engine.physics.grid.forward import GridForward
from carleman_engine.physics.grid.levels import GridLevel
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import CLOSE, Windows, growing_window

# A smooth prior carries a known part on into the rest, where a rough one would leave a false well.
ONWARD_SPECTRUM = Spectrum(smoothness=3.5, length=0.4, amplitude=1.0, is_held=True)
# A strong potential turns the phase by √Q in a crossing, so its windows grow in shorter steps.
ONWARD_STEP = WINDOW_STEP / 2
# The next window goes on from here, so a window ends as soon as its steps are within its doubt.
OPTIMISER = GaussNewton(tolerance=2e-2, most_steps=8, least_decrease=1.0, weighing_steps=0)


def window_start(
    experiments: GridExperiments,
    fitter: Fitter[GridLevel],
    level: GridLevel,
    calibration: Calibration,
    first: Array | None = None,
) -> Start[Any]:
    """From the reference, or on from the level's modes `first` that are right near the sensors."""
    modes, step = level.modes, WINDOW_STEP if first is None else ONWARD_STEP
    start: Start[Any] = Start(np.zeros(modes.count), None, calibration)
    if first is not None:
        start = Start(first, SpectralPrior(modes, ONWARD_SPECTRUM), calibration)
    level = fitter.physics.adapted(fitter, level, start)
    whole, pairs = (
        fitter.objective(level),
        zip(experiments.activities, experiments.durations, strict=True),
    )
    # Most of a release's record is known beforehand, so a close fit of it proves little.
    is_at_rest = all(experiment.problem.starts_undisplaced for experiment in experiments.each)
    found = growing_window(
        fitter,
        start,
        in_stages([activity.windows(duration, step) for activity, duration in pairs]),
        level_at=lambda model: experiments.about(level, modes.on_grid(model, level.grid)),
        frequency=max(forward.observation.frequency for forward in whole.forwards),
        optimiser=OPTIMISER,
        explained=partial(_close_windows, whole) if is_at_rest else None,
    )
    return fitter.physics.unknowns(level).start_at(found.model, found.calibration)


def _close_windows(whole: Objective[GridForward], start: Start[Any], windows: Windows) -> int:
    is_close = np.ones(len(windows), dtype=bool)
    waves = whole.split(whole.approximate(start.model, start.calibration.values))
    for forward, wave, ends in zip(whole.forwards, waves, zip(*windows, strict=True), strict=True):
        seen = forward.observation
        missed = np.mean((wave.reshape(seen.data.shape) - seen.data) ** 2 - seen.noise_variance, 1)
        t = seen.bins.in_time @ seen.record.t
        for number, end in enumerate(ends):
            count = max(2, int(np.searchsorted(t, end, side="right")))
            newest = missed[:count][t[:count] >= t[count - 1] - WINDOW_STEP]
            power = np.mean(np.var(seen.data[:count], axis=0))
            is_close[number] &= newest.mean() < CLOSE**2 * power
    return int(np.cumprod(is_close).sum())
