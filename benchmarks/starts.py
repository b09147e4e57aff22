"""The starts of the default method, each followed by the same least squares on its first level."""

import numpy as np

from benchmarks.problems import true_values
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.spectrum import SpectralPrior, first_spectrum
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.limits import DEFAULT_LIMITS
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.job import BoxJob
from carleman_engine.physics.grid.multilevel import first_estimate
from carleman_engine.physics.grid.window_start import growing_window
from carleman_engine.physics.runs import pair_up


class FirstLevel:
    """For a problem whose scaled units are its own. Fields are at the nodes of `grid`."""

    def __init__(self, problem, measurement, truth):
        plan = BoxJob.of(pair_up(problem, measurement), DEFAULT_LIMITS).plan
        self._survey, self._level, self.grid = plan.survey, plan.levels[0], plan.levels[0].grid
        self._unknown, self.experiment = plan.survey.unknown, plan.survey.experiments[0]
        self.reporter = Reporter(self.experiment.scaling)
        self.mask = self._unknown.mask(self.grid)
        self.reference = self._unknown.values(self.grid, np.zeros(self.grid.shape))
        self.truth = true_values(truth, self.grid.axes)

    def error(self, field):
        """In L2, over that of the reference."""
        wrong, size = ((each - self.truth)[self.mask] for each in (field, self.reference))
        return float(np.linalg.norm(wrong) / np.linalg.norm(size))

    def carried(self, field, grid):
        return resample(field, grid, self.grid)

    def from_field(self, field):
        modes = self._level.modes
        model = modes.fit(self._unknown.departure(self.grid, field), self.grid)
        return self._fit(Start(model, SpectralPrior(modes, first_spectrum(model)), Calibration()))

    @np.errstate(all="ignore")
    def from_growing_window(self):
        return self._fit(growing_window(self._survey, self._level, Calibration(), _ignore))

    @np.errstate(all="ignore")
    def _fit(self, start):
        found = first_estimate(self._survey, self._level, start, _ignore)
        model = found.estimate.model if found else start.model
        return self._unknown.values(self.grid, self._level.modes.on_grid(model, self.grid))


def _ignore(*iterate):
    pass
