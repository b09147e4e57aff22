"""Time, memory and CG iterations of `method=paper` as the grid grows.

The largest grids run to their end, and the others for three iterations. Each run has a process of
its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.paper.setting import box_problem, relative_error
from benchmarks.problems import DURATIONS
from benchmarks.table import print_table
from carleman_engine import check, reconstruct, simulate
from carleman_engine.numerics.grid import points_of

POTENTIALS = {2: "sin(2*pi*x)*sin(2*pi*y)", 3: "sin(2*pi*x)*sin(pi*y)*sin(pi*z)"}
# The data's grid, its sensors along a side, and its samples.
DATA = {2: (1021, 256, 1000), 3: (151, 32, 200)}
RUNS = {
    "direct": [(2, 16, "lu"), (2, 24, "cholesky"), (3, 8, "lu"), (3, 10, "cholesky")],
    "usual": [
        (2, 24, "lu"),
        *((2, n, "cg") for n in (24, 32, 64, 128)),
        (3, 16, "cg"),
        (3, 32, "cg"),
    ],
    "huge": [(2, 32, "cg"), (2, 256, "cg"), (3, 64, "cg")],
    "largest": [(2, 512, "cg"), (3, 96, "cg")],
}
HEADER = [
    "Cells",
    "Solver",
    "CG iterations",
    "Seconds a solve",
    "Peak MB",
    "Estimate MB",
    "Error",
    "Stop",
]
RATIOS = [
    ("LU at 24² over CG at 24²", (2, 24, "lu"), (2, 24, "cg")),
    ("LU at 24² over CG at 64²", (2, 24, "lu"), (2, 64, "cg")),
    ("CG at 128² over CG at 64²", (2, 128, "cg"), (2, 64, "cg")),
]


def measure_flux(dimension):
    cells, gaps, samples = DATA[dimension]
    inner = np.linspace(0, 1, gaps + 1)[1:-1]
    faces = [
        [np.ones(1) if k == axis else inner for k in range(dimension)] for axis in range(dimension)
    ]
    sensors = np.concatenate([points_of(face).reshape(-1, dimension) for face in faces])
    problem = box_problem(dimension, sensors=sensors.tolist())
    return simulate(
        problem, POTENTIALS[dimension], DURATIONS[dimension], cells=cells, samples=samples
    )


def run(dimension, cells, solver, measurement):
    problem = box_problem(dimension).with_settings(method="paper", solver=solver)
    if (dimension, cells, solver) not in RUNS["largest"]:
        problem = problem.with_settings(max_iterations=3, step_tolerance=0)
    reconstruct(problem.with_settings(cells=6, max_iterations=1), measurement)  # loads the kernels
    problem = problem.with_settings(cells=cells)
    result = reconstruct(problem, measurement)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return {
        "seconds": (result.history[-1]["seconds"] - result.history[0]["seconds"])
        / result.iterations,
        "cg": result.details.get("cg_iterations", []),
        "stop": result.stop_reason,
        "peak": peak,
        "estimate": check(problem, measurement).memory_bytes,
        "error": relative_error(result, POTENTIALS[dimension]),
    }


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table_row(dimension, cells, solver, found):
    return [
        f"{cells}{'²³'[dimension - 2]}",
        solver,
        ", ".join(map(str, found["cg"])) or "–",
        f"{found['seconds']:.3g}",
        f"{found['peak'] / 1e6:.0f}",
        f"{found['estimate'] / 1e6:.0f}",
        f"{found['error']:.2g}",
        f"`{found['stop']}`",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", choices=RUNS, default="usual")
    runs, started = RUNS[parser.parse_args().size], time.perf_counter()
    data = {dimension: apart(measure_flux, dimension) for dimension in {key[0] for key in runs}}
    for dimension, measurement in data.items():  # The compiler's memory is not a run's.
        apart(run, dimension, 6, "cg", measurement)
    found = {}
    print_table(HEADER, [])
    for key in runs:
        found[key] = apart(run, *key, data[key[0]])
        print("| " + " | ".join(table_row(*key, found[key])) + " |", flush=True)
    for name, slow, fast in RATIOS:
        if slow in found and fast in found:
            print(f"\nTime of {name}: {found[slow]['seconds'] / found[fast]['seconds']:.3g}")
    print(f"\nThe whole set took {time.perf_counter() - started:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main()
