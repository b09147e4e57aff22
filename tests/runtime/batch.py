"""A user's batch: one 2D job of each kind, then the same again in forks and in threads."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np

from carleman_engine import read_measurement, read_problem, reconstruct, simulate
from tests.support.uploads import standing_wave


def job(_=None):
    files = standing_wave(2, samples=81, method="paper", solver="cg", cells=12, max_iterations=2)
    problem = read_problem(files["problem"][1])
    result = reconstruct(problem, read_measurement(files["measurement"][1]))
    large_enough_for_threads = simulate(problem, "1 + x", 1, cells=120)
    return np.append(result.potential, large_enough_for_threads.flux)


if __name__ == "__main__":
    first = job()
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as forks:
        later = list(forks.map(job, range(2)))
    with ThreadPoolExecutor(2) as threads:
        later += threads.map(job, range(4))
    np.testing.assert_allclose(later, [first] * 6, atol=1e-6)
    print(numba.threading_layer())
