"""Grid updates a second of the leapfrog kernel, against Devito on the same grids and threads."""

import time

import numba
import numpy as np
from devito import Function, Operator, TimeFunction

from benchmarks import devito_waves, problems
from benchmarks.table import print_table
from carleman_engine.scaling import Scaling
from carleman_engine.waves.grid import Grid
from carleman_engine.waves.leapfrog import Leapfrog

GRIDS = [(2, 128), (2, 256), (2, 512), (2, 1024), (3, 64), (3, 128), (3, 192)]
UPDATES = 5e8
REPEATS = 7


def ours(grid, potential, time_step, steps):
    problem = problems.unit_problem(grid.dimension)
    sensor = np.array([[1.0] + [0.5] * (grid.dimension - 1)])
    model = Scaling.of(problem).scaled_model(problem)
    solver = Leapfrog(model, grid, time_step, steps, sensor, np.array([1]))
    centre = solver.centre(potential)
    first = solver.start(centre).reshape(2, *grid.shape)

    def solve():
        levels = first.reshape(2, -1).copy()
        started = time.perf_counter()
        solver.advance(levels, centre, 0, steps)
        return time.perf_counter() - started, levels[steps % 2].reshape(grid.shape)

    return solve, first


def theirs(grid, potential, time_step, steps, first):
    mesh = devito_waves.unit_grid(grid.dimension, grid.cells[0], np.float64)
    wave = TimeFunction(name="w", grid=mesh, time_order=2, space_order=2)
    q = Function(name="q", grid=mesh)
    q.data[:] = potential
    operator = Operator(devito_waves.leapfrog(wave, q, wave.forward, wave.backward))

    def solve():
        wave.data[0], wave.data[1], wave.data[2] = first[0], first[0], first[1]
        # Devito's own clock around its loop, which leaves out its Python.
        summary = operator.apply(
            time_m=0, time_M=steps - 1, dt=time_step, nthreads=numba.get_num_threads()
        )
        return sum(entry.time for entry in summary.values()), np.array(wave.data[steps % 3])

    return solve


def row(dimension, cells):
    grid = Grid.even((1.0,) * dimension, cells)
    potential = problems.true_values("1+x*y", grid.axes)
    time_step, steps = grid.stable_step(2), round(UPDATES / grid.size)
    our_solve, first = ours(grid, potential, time_step, steps)
    their_solve = theirs(grid, potential, time_step, steps, first)
    seconds = []
    for _ in range(REPEATS):
        (our_time, our_wave), (their_time, their_wave) = our_solve(), their_solve()
        np.testing.assert_allclose(our_wave, their_wave, atol=1e-5)
        seconds.append((our_time, their_time))
    rates = steps * (cells - 1) ** dimension / np.median(seconds, axis=0) / 1e9
    size = f"{cells}{'²³'[dimension - 2]}"
    return [size, *(f"{rate:.2f}" for rate in rates), f"{rates[0] / rates[1]:.2f}"]


def main():
    print(f"{numba.get_num_threads()} threads, float64\n")
    print_table(["Cells", "carleman (10⁹/s)", "Devito (10⁹/s)", "Ratio"], [row(*g) for g in GRIDS])


if __name__ == "__main__":
    main()
