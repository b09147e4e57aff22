"""Synthetic measurements, made on a grid that no inversion uses."""

import itertools
import math
from typing import Any

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import InputError
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.measurements.record import Measurement
from carleman_engine.measurements.sensors import place_sensors
from carleman_engine.numerics.grid import FEWEST_CELLS, Grid
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.problem.document import Problem
from carleman_engine.problem.fields import make_field
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.theta import theta_flux

# By the number of axes. The 1D grid and step are the paper's; the other counts are prime.
CELLS = {1: 4000, 2: 601, 3: 151}
THETA_STEP_IN_CELLS = 0.00033 / 0.00025
SENSOR_GAPS = {1: 1, 2: 48, 3: 20}
SAMPLES_PER_CROSSING = {2: 128, 3: 48}
MOST_NODES = 100_000_000
MOST_VALUES = 200_000_000


def simulate(
    problem: Problem,
    potential: Any,
    duration: float,
    *,
    noise: float = 0.0,
    seed: int = 0,
    cells: int | None = None,
    samples: int | None = None,
) -> Measurement:
    """The flux that `potential`, a field, gives at the problem's sensors from t = 0 to `duration`.

    Without sensors in the problem, they are spread over the high face of each axis. `noise` is the
    paper's α: each sample is multiplied by 1 + α · N(0, 0.5²). `cells` counts along the longest
    side. The problem's `flux_scale` and `time_scale` are undone, so that it reads the result back.
    """
    _check_arguments(duration, noise, seed, cells, samples)
    scaling = Scaling.of(problem)
    model = scaling.scaled_model(problem)
    grid = Grid.even(model.sides, cells or CELLS[model.dimension])
    if grid.size > MOST_NODES:
        raise InputError.at("/cells", f"{grid.size:,} nodes are too many. Ask for fewer cells.")
    field = make_field(potential, problem.domain, "/potential")
    values = field.on_grid(scaling.user_axes(grid.axes)) / scaling.potential
    given = problem.sensors or scaling.user_points(_spread_sensors(model.sides))
    placement = place_sensors(given, problem.domain, "/problem/sensors")
    sensors, faces = scaling.scaled_points(placement.sensors), placement.faces

    end = duration / scaling.time
    longest = grid.stable_step(values.max())
    if model.dimension == 1:
        longest *= THETA_STEP_IN_CELLS
    steps = max(math.ceil(end / longest), 3)
    if max(steps, samples or 0) * len(sensors) > MOST_VALUES:
        raise InputError.at(
            "/duration",
            f"The wave crosses the domain {end:,.0f} times in {duration:g}, and the record would "
            "be too large. Check the units of the duration and wave_speed, or ask for fewer "
            "samples.",
        )
    for name in ("source", "boundary_value"):
        if known := problem.field(name):
            known.require_until(duration)
    with np.errstate(over="ignore", invalid="ignore"):
        if model.dimension == 1:
            flux = theta_flux(model, grid, values, end / steps, steps, faces)
            samples = samples or steps + 1
        else:
            flux = Leapfrog(model, grid, end / steps, steps, sensors, faces).flux(values)
            samples = samples or max(16, round(end * SAMPLES_PER_CROSSING[model.dimension]) + 1)
    if not np.isfinite(flux).all():
        raise InputError.at(
            "/potential", "The wave overflows. Use a less negative potential or a shorter duration."
        )
    t = np.linspace(0, duration, samples)
    flux = cubic_matrix(t, duration / steps, steps + 1) @ flux * scaling.flux
    flux *= 1 + noise * np.random.default_rng(seed).normal(0, 0.5, flux.shape)
    return Measurement(
        t / problem.time_scale,
        flux / problem.flux_scale,
        placement.sensors,
        warnings=placement.warnings,
    )


def _spread_sensors(sides: tuple[float, ...]) -> Array:
    grid = Grid.even(sides, SENSOR_GAPS[len(sides)])
    points: list[tuple[float, ...]] = []
    for normal in range(len(sides)):
        along = [axis[-1:] if k == normal else axis[1:-1] for k, axis in enumerate(grid.axes)]
        points += itertools.product(*along)
    return np.array(points)


def _check_arguments(
    duration: float, noise: float, seed: int, cells: int | None, samples: int | None
) -> None:
    rules = [
        ("/duration", 0 < duration < math.inf, "Give a duration above 0."),
        ("/noise", 0 <= noise < math.inf, "Give a noise level of 0 or more, such as 0.05 for 5%."),
        ("/seed", seed >= 0, "Give a seed of 0 or more."),
        ("/cells", cells is None or cells >= FEWEST_CELLS, f"Give at least {FEWEST_CELLS} cells."),
        ("/samples", samples is None or samples >= 2, "Give at least 2 samples."),
    ]
    for pointer, holds, remedy in rules:
        if not holds:
            raise InputError.at(pointer, remedy)
