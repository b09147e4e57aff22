"""`python -m worker.precompile` puts the kernels into Numba's cache, as the image's build does."""

import json

import numpy as np

from carleman_engine import Problem, read_measurement, read_problem, reconstruct, simulate
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.adjoint import record_and_pullback
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.linearised import Linearised
from carleman_engine.waves.model import Ceiling, Coefficient, Medium
from worker.solving import warm_up

# By the number of axes: cells for few unknowns, and for so many that their kernel takes threads.
_CARLEMAN_CELLS = {2: (8, 48), 3: (8, 18)}


class _SharedOut(Leapfrog):
    """As on a large grid and a machine with several cores."""

    @property
    def parts(self) -> int:
        return 2


def precompile() -> None:
    warm_up()
    for dimension, sizes in _CARLEMAN_CELLS.items():
        problem = _box(dimension)
        record = simulate(problem, 1, 2, cells=16)
        for cells in sizes:
            settings = {"method": "paper", "solver": "cg", "max_iterations": 1, "cells": cells}
            reconstruct(problem.with_settings(**settings), record)
        for order in (2, 4):
            _take_derivatives(problem, order, "potential")
            if dimension == 2:
                _take_derivatives(problem, order, "wave_speed")
    _hear_echo()


def _box(dimension: int) -> Problem:
    document = {
        "domain": [[0, 1]] * dimension,
        "initial_displacement": "2 + " + "*".join(f"sin(pi*{x})" for x in "xyz"[:dimension]),
        "potential_bound": 3,
    }
    return read_problem(json.dumps(document).encode())


def _take_derivatives(problem: Problem, order: int, unknown: Coefficient) -> None:
    """Numba compiles a kernel anew for each stencil, precision and set of optional arrays."""
    model = Scaling.of(problem).scaled_model(problem)
    grid = Grid.even(model.sides, 8)
    speed = np.linspace(0.9, 1, grid.size).reshape(grid.shape) if unknown == "wave_speed" else 1.0
    medium = Medium(np.ones(grid.shape), speed)
    sensors, faces = np.array([[1] + [0.5] * (grid.dimension - 1)]), np.array([1])
    for kind in (Leapfrog, _SharedOut):
        step = Ceiling.of(medium).time_step(grid, order)
        solver = kind(model, grid, step, 8, sensors, faces, order=order)
        flux, pullback = record_and_pullback(solver, medium, unknown)
        pullback(flux)
        # A long record is stepped through again from checkpoints, in single precision.
        single = solver.scheme(medium, np.float32)
        levels = solver.start(solver.scheme(medium), medium).astype(np.float32)
        history = np.empty((1, solver.mesh.nodes), np.float32)
        solver.advance(levels, single, 0, 1, history, single.centre(unknown), is_read=False)
        Linearised(solver, medium, unknown).along(np.ones((1, grid.size)))


def _hear_echo() -> None:
    """A pulse comes back from the fixed end of a uniform line."""
    document = {
        "domain": [[0, 1]],
        "boundaries": {"x_low": "port", "x_high": "fixed"},
        "incident": {"x_low": "exp(-((t - 0.6)/0.15)^2)"},
        "measured": "value",
        "sensors": [[0]],
        "noise": {"relative": 0.01},
    }
    t = np.linspace(0, 3.5, 141)
    value = np.exp(-(((t - 0.6) / 0.15) ** 2)) - np.exp(-(((t - 2.6) / 0.15) ** 2))
    rows = "".join(f"{time},{sample}\n" for time, sample in zip(t, value, strict=True))
    problem = read_problem(json.dumps(document).encode())
    reconstruct(problem, read_measurement(f"t,value\n{rows}".encode()))


if __name__ == "__main__":
    precompile()
