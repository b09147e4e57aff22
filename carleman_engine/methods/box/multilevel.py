"""Least squares from coarse levels to fine ones, for as long as the data show finer detail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.lbfgs import LBFGS
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.spectrum import ModalEstimate, SpectralPrior, first_spectrum
from carleman_engine.methods.box.forward import BoxForward
from carleman_engine.methods.box.levels import BUDGETS, Level
from carleman_engine.numerics.grid import Grid, resample

# Derivatives need a grid that carries the wave itself: its flux may be off by this share.
ROUGH_ERROR = 0.1
# A residual above this share of the flux, beyond the noise, may be detail that no mode can show.
UNEXPLAINED = 1e-3
# Above this share, and with no gain from the last level, the fault is not a lack of detail.
HOPELESS = 1e-2
# The finest modes lie beyond this share of the highest wavenumber: the last half-octave.
FINEST = 0.7
# A scaled potential this small hardly moves the wave.
NEGLIGIBLE = 1e-2


@dataclass(frozen=True)
class LevelEstimate:
    forward: BoxForward
    objective: Objective[BoxForward]
    estimate: ModalEstimate

    @property
    def level(self) -> Level:
        return self.forward.level

    @property
    def finest_share(self) -> float:
        """The share of the potential that lies in the finest modes of this level."""
        model = self.estimate.model
        finest = model[self.level.modes.reach > FINEST]
        return float(np.linalg.norm(finest) / (np.linalg.norm(model) + NEGLIGIBLE))

    @property
    def unexplained_share(self) -> float:
        """Of the flux. 0 where the excess is small beside the noise."""
        fit = self.estimate.fit
        excess = self.forward.errors.excess(fit.solver_error, fit.residual).mean()
        if excess <= 0.3 * self.estimate.variance.mean():
            return 0.0
        return float(np.sqrt(excess / (np.mean(self.objective.data**2) or 1.0)))

    def fit_of_field(self, potential: Array) -> Fit:
        """For a potential at the nodes of this level."""
        prediction = self.forward.predict_field(partial(resample, potential, self.level.grid))
        return self.objective.fit_of([prediction])


def refine(
    experiment: Experiment,
    levels: list[Level],
    grid: Grid,
    guess: Array,
    report: Callable[[Level, Array, float], None],
    tick: Tick,
) -> LevelEstimate | None:
    """Stops early only if the user fixed no grid. None if the wave of the guess overflows."""
    detail = BUDGETS[grid.dimension].detail
    found: LevelEstimate | None = None
    for level in levels:
        modes = level.modes
        if found is None:
            model = modes.fit(resample(guess, grid, level.grid), level.grid)
            spectrum = first_spectrum(model)
        else:
            model, spectrum = np.zeros(modes.count), found.estimate.prior.spectrum
            model[modes.places_of(found.level.modes)] = found.estimate.model
        forward, objective = _resolving_forward(experiment, level, model, tick)
        if found is None or forward.level.has_jacobian(experiment):
            prior = SpectralPrior(modes, spectrum)
            estimate = GaussNewton(detail / 10).minimise(
                objective, model, prior, partial(report, level)
            )
        else:
            estimate = LBFGS().minimise(objective, modes, found.estimate, partial(report, level))
        if estimate is None:
            break
        finer = LevelEstimate(forward, objective, estimate)
        is_stuck = found is not None and _is_stuck(found, finer)
        found = finer
        shows_more = finer.finest_share > detail or finer.unexplained_share > UNEXPLAINED
        if experiment.settings.cells is None and (is_stuck or not shows_more):
            break
    return found


def _resolving_forward(
    experiment: Experiment, level: Level, model: Array, tick: Tick
) -> tuple[BoxForward, Objective[BoxForward]]:
    # The time step must stay stable while the potential grows from here.
    largest = 100 + 2 * float(level.modes.on_grid(model, level.grid).max())
    while True:
        forward = BoxForward(experiment, level, largest, tick)
        objective = Objective([forward.dataset()])
        accurate = objective.fit(model).predictions[0].values
        error = np.linalg.norm(forward.approximate(model) - accurate)
        finer = level.with_finer_waves()
        if finer is None or not error > ROUGH_ERROR * np.linalg.norm(accurate):
            return forward, objective
        level = finer


def _is_stuck(coarser: LevelEstimate, finer: LevelEstimate) -> bool:
    return finer.unexplained_share > max(HOPELESS, 0.7 * coarser.unexplained_share)
