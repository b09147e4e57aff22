"""From a first guess up the ladder, for as long as the data show finer detail."""

from collections.abc import Callable
from functools import partial

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.experiment import Experiment
from carleman_engine.finish.estimate import Estimate
from carleman_engine.finish.gauss_newton import gauss_newton
from carleman_engine.finish.ladder import BUDGETS, Rung
from carleman_engine.finish.misfit import Misfit
from carleman_engine.finish.quasi_newton import quasi_newton
from carleman_engine.finish.spectrum import first_spectrum
from carleman_engine.waves.grid import Grid, resample

# Derivatives need a grid that carries the wave itself: its flux may be off by this share.
ROUGH_ERROR = 0.1
# A residual above this share of the flux, beyond the noise, may be detail that no mode can show.
UNEXPLAINED = 1e-3
# Above this share, and with no gain from the last rung, the fault is not a lack of detail.
HOPELESS = 1e-2


def climb(
    experiment: Experiment,
    ladder: list[Rung],
    grid: Grid,
    guess: Array,
    report: Callable[[Rung, Array, float], None],
    tick: Callable[[], None],
) -> Estimate | None:
    """Stops early only if the user fixed no grid. None if the wave of the guess overflows."""
    detail = BUDGETS[grid.dimension].detail
    estimate = None
    for rung in ladder:
        if estimate is None:
            coefficients = rung.modes.fit(resample(guess, grid, rung.grid), rung.grid)
            spectrum = first_spectrum(coefficients)
        else:
            coefficients, spectrum = np.zeros(rung.modes.count), estimate.spectrum
            coefficients[rung.modes.places_of(estimate.misfit.modes)] = estimate.coefficients
        misfit = _resolving_misfit(experiment, rung, coefficients, tick)
        if estimate is None or misfit.rung.has_jacobian(experiment):
            finer = gauss_newton(misfit, coefficients, spectrum, detail / 10, partial(report, rung))
        else:
            finer = quasi_newton(misfit, estimate, partial(report, rung))
        if finer is None:
            break
        is_stuck = estimate is not None and _is_stuck(estimate, finer)
        estimate = finer
        if experiment.settings.cells is None and (
            is_stuck or not _shows_more_detail(finer, detail)
        ):
            break
    return estimate


def _resolving_misfit(
    experiment: Experiment, rung: Rung, coefficients: Array, tick: Callable[[], None]
) -> Misfit:
    # The time step must stay stable while the potential grows from here.
    largest = 100 + 2 * float(rung.modes.on_grid(coefficients, rung.grid).max())
    while True:
        misfit = Misfit(experiment, rung, largest, tick)
        accurate = misfit.of(coefficients).residual + misfit.data
        error = np.linalg.norm(misfit.rough_flux(coefficients) - accurate)
        finer = rung.with_finer_waves()
        if finer is None or not error > ROUGH_ERROR * np.linalg.norm(accurate):
            return misfit
        rung = finer


def _shows_more_detail(estimate: Estimate, detail: float) -> bool:
    return estimate.finest_share > detail or _unexplained_share(estimate) > UNEXPLAINED


def _is_stuck(coarser: Estimate, finer: Estimate) -> bool:
    return _unexplained_share(finer) > max(HOPELESS, 0.7 * _unexplained_share(coarser))


def _unexplained_share(estimate: Estimate) -> float:
    misfit, fit = estimate.misfit, estimate.fit
    excess = misfit.excess_variance(fit.residual, misfit.known_variance(fit)).mean()
    if excess <= 0.3 * estimate.variance.mean():
        return 0.0
    return float(np.sqrt(excess / (np.mean(misfit.data**2) or 1.0)))
