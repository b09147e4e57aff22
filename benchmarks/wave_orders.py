"""The error and the cost of the wave solver's schemes, and of one gradient."""

import time
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import Problem
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.grid import Grid, points_of
from carleman_engine.waves.adjoint import record_and_pullback
from carleman_engine.waves.extrapolation import ExtrapolatedSolver, RecordSolver
from carleman_engine.waves.model import Ceiling, Medium

BUMP = "1.5*exp(-((x-0.6)^2+(y-0.45)^2)/0.03)"
RICKER = "(1 - 2*(8*pi*(t - 0.16))^2)*exp(-(8*pi*(t - 0.16))^2)"
SHOT = Problem(domain=[[0, 1], [0, 1]], pulses=[{"at": [0.21, 0.33], "signal": RICKER}])
CASES = {
    "Bump": (problems.unit_problem(2), BUMP),
    "Tilt": (problems.unit_problem(2), "1+x*y-2*y"),
    "Pulse": (SHOT, f"40*{BUMP}"),
    "Bump in 3D": (problems.unit_problem(3), f"{BUMP}*exp(-(z-0.5)^2/0.03)"),
}
EXTRAPOLATED = "2, extrapolated"
# By the number of axes. The first of each is the reference.
SCHEMES = {
    2: [(EXTRAPOLATED, 600), (2, 128), (2, 256), (EXTRAPOLATED, 128), (EXTRAPOLATED, 256)]
    + [(4, cells) for cells in (64, 128, 256)],
    3: [(EXTRAPOLATED, 100), (2, 64), (EXTRAPOLATED, 32), (EXTRAPOLATED, 64), (4, 32), (4, 64)],
}
SAMPLES, AVERAGED_SAMPLES = 400, 5
REPEATS = 3


class Sampling(NamedTuple):
    t: np.ndarray
    sensors: np.ndarray
    faces: np.ndarray


def on_high_face(dimension):
    along = (np.linspace(0.03, 0.97, 40 if dimension == 2 else 8),) * (dimension - 1)
    sensors = points_of((np.ones(1), *along)).reshape(-1, dimension)
    t = np.linspace(0, problems.DURATIONS[dimension], SAMPLES)
    return Sampling(t, sensors, np.ones(len(sensors), dtype=np.int64))


def timed(function, repeats=REPEATS):
    """Its value, and the least of its seconds."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - started)
    return value, min(seconds)


def solver_of(problem, scheme, cells):
    model = Scaling.of(problem).scaled_model(problem)
    arguments = model, on_high_face(model.dimension), Grid.even(model.sides, cells), Ceiling(100)
    if scheme == EXTRAPOLATED:
        return ExtrapolatedSolver(*arguments, lambda: None)
    return RecordSolver(*arguments, lambda: None, order=scheme)


def solve(problem, potential, scheme, cells, repeats=REPEATS):
    solver = solver_of(problem, scheme, cells)

    def medium_on(grid):
        return Medium(problems.true_values(potential, grid.axes))

    if scheme == EXTRAPOLATED:
        return timed(lambda: solver.solve(medium_on).flux, repeats)
    return timed(lambda: solver.record(medium_on), repeats)


def scheme_rows(name):
    problem, potential = CASES[name]
    finest, *schemes = SCHEMES[problem.dimension]
    exact = solve(problem, potential, *finest, repeats=1)[0]
    runs = [solve(problem, potential, *scheme) for scheme in schemes]
    for (scheme, cells), (flux, seconds) in zip(schemes, runs, strict=True):
        errors = (flux - exact, uniform_filter1d(flux - exact, AVERAGED_SAMPLES, axis=0))
        shares = (f"{np.linalg.norm(error) / np.linalg.norm(exact):.1e}" for error in errors)
        yield [name, scheme, cells, *shares, f"{seconds / runs[0][1]:.2g}"]


def gradient_row(dimension, order, cells):
    solver = solver_of(problems.unit_problem(dimension), order, cells).leapfrog
    medium = Medium(np.ones(solver.grid.shape))

    def gradient():
        record, pullback = record_and_pullback(solver, medium)
        return pullback(record)

    ratio = timed(gradient, 9)[1] / timed(lambda: solver.record(medium), 9)[1]
    return [f"{cells}{'²³'[dimension - 2]}", order, f"{ratio:.1f}"]


def main():
    header = [
        "Case",
        "Order",
        "Cells",
        "Error",
        "Of means over 0.025",
        "Time, over the first row's",
    ]
    print_table(header, (row for name in CASES for row in scheme_rows(name)))
    print()
    grids = [(2, 2, 256), (2, 4, 256), (3, 2, 64)]
    print_table(
        ["Cells", "Order", "A record and its gradient, over a record"],
        (gradient_row(*grid) for grid in grids),
    )


if __name__ == "__main__":
    main()
