"""The starts of the default method, each followed by the same least squares on its first level."""

import numpy as np

from benchmarks.problems import true_values
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.physics import GridPhysics
from carleman_engine.physics.grid.window_start import window_start
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.runs import pair_up


class FirstLevel:
    """For a problem whose scaled units are its own. Fields are at the nodes of `grid`."""

    def __init__(self, problem, measurement, truth):
        physics = GridPhysics.of(pair_up(problem, measurement))
        self._experiments, self._level = physics.experiments, physics.levels[0]
        self._unknowns, self._field = physics.unknowns(self._level), physics.experiments.body.field
        self.grid, self.experiment = self._level.grid, physics.experiments.each[0]
        self.reporter = Reporter(self.experiment.scaling)
        self._fitter = Fitter(physics, Reporter(self.experiment.scaling))
        self.mask, self.reference = self._field.inside(self.grid), self._field.reference(self.grid)
        self.truth = true_values(truth, self.grid.axes)

    def error(self, field):
        """In L2, over that of the reference."""
        wrong, size = ((each - self.truth)[self.mask] for each in (field, self.reference))
        return float(np.linalg.norm(wrong) / np.linalg.norm(size))

    def carried(self, field, grid):
        return resample(field, grid, self.grid)

    def from_field(self, field):
        model = self._unknowns.model_for([self._field.departure(self.grid, field)])
        return self._fit(self._unknowns.start_at(model, Calibration()))

    @np.errstate(all="ignore")
    def from_growing_window(self):
        return self._fit(window_start(self._experiments, self._fitter, self._level, Calibration()))

    @np.errstate(all="ignore")
    def _fit(self, start):
        found = self._fitter.solve(self._level, start)
        model = found.estimate.model if found else start.model
        return self._unknowns.members[0].values(model, self.grid)
