"""A solver for a problem, with its record in the user's units."""

import numpy as np

from carleman_engine import Problem
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.grid import Grid
from carleman_engine.records.sensors import place_for
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Ceiling


class Solved:
    def __init__(self, keys, sensors, cells, duration, order=2, headroom=1.0):
        problem = Problem(**keys)
        self.scaling = scaling = Scaling.of(problem)
        self.model = model = scaling.scaled_model(problem)
        placed = place_for(problem, sensors, "/sensors")
        assert placed.kept.all()
        grid = Grid.even(model.sides, cells)
        self.medium = model.medium(grid)
        step = Ceiling.of(self.medium).time_step(grid, order) / headroom
        steps, points = round(duration / scaling.time / step), scaling.scaled_points(placed.sensors)
        self.points, self.faces = points, placed.faces
        self.solver = Leapfrog(model, grid, step, steps, points, placed.faces, order=order)
        self.t = self.solver.times[:, None] * scaling.time

    def record(self):
        return self.solver.record(self.medium) * self.scaling.flux


def errors(keys, sensors, duration, exact, cells, order=2):
    """Relative, on each grid. `exact` takes a column of times."""
    runs = [Solved(keys, sensors, count, duration, order) for count in cells]
    return np.array(
        [np.linalg.norm(run.record() - exact(run.t)) / np.linalg.norm(exact(run.t)) for run in runs]
    )


def rate(errors, cells):
    return -np.polyfit(np.log(cells), np.log(errors), 1)[0]


def circle(radius, count, centre=(0, 0)):
    angles = 2 * np.pi * np.arange(count) / count
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
