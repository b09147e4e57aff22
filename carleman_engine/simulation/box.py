"""Records in 2D and 3D, from the leapfrog scheme on a grid far finer than an inversion's."""

import itertools
import math

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.measurements.sensors import place_for
from carleman_engine.numerics.grid import Grid
from carleman_engine.simulation.request import Readings, Request, require_nodes
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Medium

# By the number of axes. The counts are prime, so that no inversion's grid shares their nodes.
CELLS = {2: 601, 3: 151}
SENSOR_GAPS = {2: 48, 3: 20}
SAMPLES_PER_CROSSING = {2: 128, 3: 48}


def box_readings(request: Request, duration: float) -> Readings:
    """Without sensors in the problem, they are spread over the high face of each axis."""
    problem = request.problem
    scaling = Scaling.of(problem)
    model = scaling.scaled_model(problem)
    grid = Grid.even(model.sides, request.cells or CELLS[model.dimension])
    require_nodes(grid.size)
    potential = request.truth.on_grid(scaling.user_axes(grid.axes)) / scaling.potential
    given = problem.sensors or scaling.user_points(_spread_sensors(model.sides))
    placement = place_for(problem, given, "/problem/sensors")
    sensors = scaling.scaled_points(placement.sensors)

    end = duration / scaling.time
    steps = max(math.ceil(end / grid.stable_step(potential.max())), 3)
    request.require_room(duration, steps, len(sensors))
    solver = Leapfrog(model, grid, end / steps, steps, sensors, placement.faces)
    flux = solver.record(Medium(potential))
    samples = max(16, round(end * SAMPLES_PER_CROSSING[model.dimension]) + 1)
    return Readings(flux * scaling.flux, duration / steps, placement, samples)


def _spread_sensors(sides: tuple[float, ...]) -> Array:
    grid = Grid.even(sides, SENSOR_GAPS[len(sides)])
    points: list[tuple[float, ...]] = []
    for normal in range(len(sides)):
        along = [axis[-1:] if k == normal else axis[1:-1] for k, axis in enumerate(grid.axes)]
        points += itertools.product(*along)
    return np.array(points)
