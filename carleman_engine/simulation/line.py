"""Records in 1D."""

import math

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.measurements.sensors import default_sensor, place_for
from carleman_engine.numerics.grid import Grid
from carleman_engine.simulation.request import Readings, Request, require_nodes
from carleman_engine.waves.theta import theta_flux

# The paper's grid and step.
CELLS = 4000
STEP_IN_CELLS = 0.00033 / 0.00025


def line_readings(request: Request) -> Readings:
    problem = request.problem
    scaling = Scaling.of(problem)
    model = scaling.scaled_model(problem)
    grid = Grid.even(model.sides, request.cells or CELLS)
    require_nodes(grid.size)
    potential = request.truth.on_grid(scaling.user_axes(grid.axes)) / scaling.potential
    placement = place_for(problem, problem.sensors or default_sensor(problem), "/problem/sensors")
    end = request.duration / scaling.time
    steps = max(math.ceil(end / (grid.stable_step(potential.max()) * STEP_IN_CELLS)), 3)
    request.require_room(steps, len(placement.sensors))
    flux = theta_flux(model, grid, potential, end / steps, steps, placement.faces)
    return Readings(flux * scaling.flux, request.duration / steps, placement, steps + 1)
