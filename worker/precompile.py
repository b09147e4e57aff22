"""`python -m worker.precompile` puts every kernel into Numba's cache, as the image's build does."""

import json

import numpy as np

from carleman_engine import Problem, read_measurement, read_problem, reconstruct, simulate
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.adjoint import record_and_pullback
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Medium
from worker.solving import warm_up


def precompile() -> None:
    warm_up()
    for dimension in (2, 3):
        problem = _box(dimension)
        record = simulate(problem, 1, 2, cells=16)
        reconstruct(problem.with_settings(method="paper", solver="cg", max_iterations=1), record)
    _take_gradient(_box(2))
    _hear_echo()


def _box(dimension: int) -> Problem:
    document = {
        "domain": [[0, 1]] * dimension,
        "initial_displacement": "2 + " + "*".join(f"sin(pi*{x})" for x in "xyz"[:dimension]),
        "boundary_value": "2*cos(t)",
        "potential_bound": 3,
        "settings": {"cells": 8},
    }
    return read_problem(json.dumps(document).encode())


def _take_gradient(problem: Problem) -> None:
    """A reconstruction does so only on grids that take minutes."""
    model = Scaling.of(problem).scaled_model(problem)
    grid = Grid.even(model.sides, 8)
    sensors, faces = np.array([[1, 0.5], [1, 0.7]]), np.array([1, 1])
    solver = Leapfrog(model, grid, grid.stable_step(), 8, sensors, faces)
    flux, pullback = record_and_pullback(solver, Medium(np.ones(grid.shape)))
    pullback(flux)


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
