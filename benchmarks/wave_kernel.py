"""Grid updates a second of the leapfrog kernel, against Devito on the same grids and threads."""

import itertools
import time

import numba
import numpy as np
from devito import Function, Operator, TimeFunction

from benchmarks import devito_waves, problems
from benchmarks.table import print_table
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Medium

GRIDS = [(2, 128), (2, 256), (2, 512), (2, 1024), (3, 64), (3, 128), (3, 192)]
UPDATES = 3e8
REPEATS = 7
TUNINGS = ("default", "autotuned", "slabs")


def ours(grid, potential, time_step, steps):
    problem = problems.unit_problem(grid.dimension)
    sensor = np.array([[1.0] + [0.5] * (grid.dimension - 1)])
    model = Scaling.of(problem).scaled_model(problem)
    solver = Leapfrog(model, grid, time_step, steps, sensor, np.array([1]))
    scheme = solver.scheme(Medium(potential))
    first = solver.start(scheme, Medium(potential)).reshape(2, *grid.shape)

    def solve():
        levels = first.reshape(2, -1).copy()
        started = time.perf_counter()
        solver.advance(levels, scheme, 0, steps)
        return time.perf_counter() - started, levels[steps % 2].reshape(grid.shape)

    return solve, first


def theirs(grid, potential, time_step, steps, first, tuning):
    mesh = devito_waves.unit_grid(grid.dimension, grid.cells[0], np.float64)
    wave = TimeFunction(name="w", grid=mesh, time_order=2, space_order=2)
    q = Function(name="q", grid=mesh)
    q.data[:] = potential
    equation = devito_waves.leapfrog(wave, q, wave.forward, wave.backward)
    operator = Operator(equation, opt="advanced" if tuning == "default" else devito_waves.BLOCKED)
    arguments = {"time_m": 0, "time_M": steps - 1, "dt": time_step}
    if tuning == "autotuned":
        arguments["autotune"] = ("aggressive", "preemptive")
    if tuning == "slabs":
        arguments |= devito_waves.slabs(operator, grid.cells[0])
    call = devito_waves.prepared(operator, **arguments)

    def solve():
        wave.data[0], wave.data[1], wave.data[2] = first[0], first[0], first[1]
        started = time.perf_counter()
        call()
        return time.perf_counter() - started, np.array(wave.data[steps % 3])

    return solve


def row(dimension, cells):
    grid = Grid.even((1.0,) * dimension, cells)
    potential = problems.true_values("1+x*y", grid.axes)
    time_step, steps = grid.stable_step(2), round(UPDATES / grid.size)
    our_solve, first = ours(grid, potential, time_step, steps)
    solves = [our_solve, *(theirs(grid, potential, time_step, steps, first, t) for t in TUNINGS)]
    seconds = []
    for _ in range(REPEATS):
        times, waves = zip(*(solve() for solve in solves), strict=True)
        for wave in waves[1:]:
            np.testing.assert_allclose(waves[0], wave, atol=1e-5)
        seconds.append(times)
    mine, *rivals = steps * (cells - 1) ** dimension / np.median(seconds, axis=0) / 1e9
    figures = (mine, rivals[0], max(rivals), mine / max(rivals))
    return [f"{cells}{'²³'[dimension - 2]}", *(f"{figure:.2f}" for figure in figures)]


def main():
    print(f"10⁹ updates a second, in float64 on {numba.get_num_threads()} threads\n")
    print_table(
        ["Cells", "carleman", "Devito, default", "Devito, best tuning", "Ratio to its best"],
        itertools.starmap(row, GRIDS),
    )


if __name__ == "__main__":
    main()
