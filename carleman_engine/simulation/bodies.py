"""Records in 2D and 3D, from the leapfrog scheme on a grid far finer than an inversion's."""

import itertools
import math
from dataclasses import replace

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.records.sensors import place_for
from carleman_engine.simulation.request import Readings, Request, require_nodes
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Ceiling, WaveModel

# By the number of axes. The counts are prime, so that no inversion's grid shares their nodes.
CELLS = {2: 601, 3: 151}
SENSOR_GAPS = {2: 48, 3: 20}
SAMPLES_PER_CROSSING = {2: 128, 3: 48}


def body_readings(request: Request, duration: float) -> Readings:
    problem = request.problem
    scaling = Scaling.of(problem)
    model = scaling.scaled_model(problem)
    grid = Grid.even(model.sides, request.cells or CELLS[model.dimension])
    require_nodes(grid.size)
    medium, truth = model.medium(grid), request.truth.on_grid(scaling.user_axes(grid.axes))
    if problem.unknown == "potential":
        medium = replace(medium, potential=truth / scaling.potential)
    else:
        medium = replace(medium, speed=truth * scaling.time / scaling.length)
    given = problem.sensors or scaling.user_points(_spread_sensors(model))
    placement = place_for(problem, given, "/problem/sensors")
    sensors = scaling.scaled_points(placement.sensors)

    end = duration / scaling.time
    steps = max(math.ceil(end / Ceiling.of(medium).time_step(grid)), 3)
    request.require_room(duration, steps, len(sensors))
    values = Leapfrog(model, grid, end / steps, steps, sensors, placement.faces).record(medium)
    samples = max(16, round(end * SAMPLES_PER_CROSSING[model.dimension]) + 1)
    return Readings(values * scaling.flux, duration / steps, placement, samples)


def _spread_sensors(model: WaveModel) -> Array:
    """Over the high face of each axis, or all around a curved body, where they can read a wave."""
    body, is_flux = model.body, model.measured.is_flux
    grid = Grid.even(body.sides, SENSOR_GAPS[model.dimension])
    faces = [face for face in range(2 * model.dimension) if (face in model.free_faces) != is_flux]
    if body.is_box:
        faces = [face for face in faces if face % 2] or faces
    on_faces: list[tuple[float, ...]] = []
    for normal, end in (divmod(face, 2) for face in faces):
        along = [axis[[-end]] if k == normal else axis[1:-1] for k, axis in enumerate(grid.axes)]
        on_faces += itertools.product(*along)
    points = np.reshape(on_faces, (-1, model.dimension))
    if not body.is_box:
        curved = body.outline.points if is_flux else points[:0]
        points = _thinned(np.vstack([points[body.contains(points)], curved]), min(grid.spacing))
    if not len(points):
        raise InputError.at(
            "/problem/sensors",
            "No face of this body lets a sensor read this quantity. List the sensors' points.",
        )
    return points


def _thinned(points: Array, gap: float) -> Array:
    """Each point in turn is kept unless an earlier one is nearer than the gap."""
    kept = []
    while len(points):
        kept.append(points[0])
        points = points[np.linalg.norm(points - points[0], axis=1) >= 0.99 * gap]
    return np.array(kept)
