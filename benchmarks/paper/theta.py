"""The paper's implicit θ-scheme on an interval. It makes the data of its experiments.

δ_tt W = (θ/2) Δ(W⁺ + W⁻) + (1 - θ) ΔW - QW + f
"""

import math

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Measurement
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.document import Problem
from carleman_engine.problem.fields import make_field
from carleman_engine.records.sensors import default_sensor, place_for
from carleman_engine.waves.forcing import Forcing
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import WaveModel

CELLS = 4000
STEP_IN_CELLS = 0.00033 / 0.00025


def theta_record(
    problem: Problem, truth: str, duration: float, noise: float, seed: int
) -> Measurement:
    """On the unit interval with c = 1, with the paper's grid, step and noise."""
    grid = Grid.even((1.0,), CELLS)
    potential = make_field(truth, problem.domain, "/potential").on_grid(grid.axes)
    placement = place_for(problem, problem.sensors or default_sensor(problem), "/problem/sensors")
    steps = math.ceil(duration / (grid.stable_step(potential.max()) * STEP_IN_CELLS))
    model = Scaling.of(problem).scaled_model(problem)
    flux = theta_flux(model, grid, potential, duration / steps, steps, placement.faces)
    flux *= 1 + noise * np.random.default_rng(seed).normal(0, 0.5, flux.shape)
    return Measurement(np.linspace(0, duration, steps + 1), flux, placement.sensors)


def theta_flux(
    model: WaveModel,
    grid: Grid,
    potential: Array,
    time_step: float,
    steps: int,
    faces: Indices,
    theta: float = 1.0,
) -> Array:
    """The flux at each time level and chosen end, by a one-sided difference of second order."""
    (h,), inner = grid.spacing, grid.size - 2
    courant = (time_step / h) ** 2
    implicit = theta * courant / 2
    diagonal, below, _ = dpttrf(np.full(inner, 1 + 2 * implicit), np.full(inner - 1, -implicit))
    restoring = time_step**2 * potential[1:-1]

    wave = older = model.initial_displacement.on_grid(grid.axes)
    flux = np.empty((steps + 1, 2))
    flux[0] = _flux(wave, h)
    forcing = Forcing(model, Mesh(model.body, frozenset(), grid), time_step, steps, flux[:, :0])
    for block in forcing.blocks(0, steps):
        for n in range(block.first, block.last):
            source, boundary = block.between(n, n + 1)
            force = (source[0, 1:-1] if len(source) else 0) - restoring * wave[1:-1]
            new = np.empty_like(wave)
            new[[0, -1]] = boundary[0] if boundary.size else forcing.initial_boundary
            if n == 0:
                moved = wave + time_step * model.initial_velocity.on_grid(grid.axes)
                new[1:-1] = moved[1:-1] + (courant * np.diff(wave, 2) + force) / 2
            else:
                # Solving for the second difference in time keeps its digits.
                right = courant * np.diff(wave, 2) + force
                right[[0, -1]] += implicit * (new - 2 * wave + older)[[0, -1]]
                new[1:-1] = (2 * wave - older)[1:-1] + dpttrs(diagonal, below, right)[0]
            older, wave = wave, new
            flux[n + 1] = _flux(wave, h)
    return flux[:, faces]


def _flux(wave: Array, h: float) -> Array:
    return (3 * wave[[0, -1]] - 4 * wave[[1, -2]] + wave[[2, -3]]) / (2 * h)
