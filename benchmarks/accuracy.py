"""The error and time of the default method beside the paper's, on data from `simulate`."""

import argparse
import time

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import reconstruct, simulate

BUMP = "1.5*exp(-((x-0.6)^2+(y-0.45)^2)/0.03)"
CASES = [  # axes, potential, the paper's α (two standard deviations of the noise), bound
    (1, "sin(2*pi*x)", 0, 3),
    (1, "-x", 0, 3),
    (1, "heaviside(x-0.4)", 0, 3),
    (1, "heaviside(x-0.4)", 0.02, 3),
    (1, "sin(pi*x)", 0.01, 3),
    (1, "sin(pi*x)", 0.1, 3),
    (1, "200*sin(pi*x)^2", 0, 250),
    (2, BUMP, 0, 2),
    (2, BUMP, 0.05, 2),
    (2, "1+x*y-2*y", 0, 2),
    (2, "(x-0.4)^2+(y-0.55)^2<0.05", 0, 2),
    (2, "100*sin(pi*x)*sin(pi*y)", 0, 120),
    (3, "exp(-((x-0.6)^2+(y-0.45)^2+(z-0.5)^2)/0.04)", 0, 2),
]


def row(dimension, potential, noise, bound):
    problem = problems.unit_problem(dimension, potential_bound=bound)
    measurement = simulate(problem, potential, problems.DURATIONS[dimension], noise=noise)
    cells = [f"{dimension}D", f"`{potential}`", f"{noise / 2:.1%}"]
    for method in ("auto", "paper"):
        started = time.perf_counter()
        result = reconstruct(problem.with_settings(method=method), measurement)
        seconds = time.perf_counter() - started
        error = problems.relative_error(result.potential, result.axes, potential)
        cells += [f"{error:.1e}" + "*" * bool(result.warnings), f"{seconds:.2g}"]
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dimensions", type=int, nargs="*", default=[1, 2, 3])
    chosen = [case for case in CASES if case[0] in parser.parse_args().dimensions]
    row(*chosen[0])  # loads the kernels
    print_table(
        ["Axes", "Q", "Noise", "`auto` error", "Seconds", "`paper` error", "Seconds"],
        [row(*case) for case in chosen],
    )
    print("\n\\* with a warning")


if __name__ == "__main__":
    main()
