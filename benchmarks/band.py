"""How often the 95% band holds the true potential, over random smooth ones at 1% to 10% noise."""

import argparse

import numpy as np

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import reconstruct, simulate


def trial(dimension, seed):
    """The share of nodes inside the band, the error, and whether there was a warning."""
    random = np.random.default_rng([dimension, seed])
    potential = problems.random_smooth_potential(random, dimension)
    problem, noise = problems.unit_problem(dimension), random.uniform(0.01, 0.1)
    duration = problems.DURATIONS[dimension]
    result = reconstruct(problem, simulate(problem, potential, duration, noise=noise, seed=seed))
    truth = problems.true_values(potential, result.axes)
    inside = np.mean((result.lower <= truth) & (truth <= result.upper))
    error = problems.relative_error(result.potential, result.axes, potential)
    return inside, error, bool(result.warnings)


def row(dimension, count):
    inside, errors, warned = np.array([trial(dimension, seed) for seed in range(count)]).T
    shares = (inside.mean(), inside.min(), np.median(errors))
    return [f"{dimension}D", count, *(f"{share:.1%}" for share in shares), int(warned.sum())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[100, 10], help="in 1D, 2D, ...")
    counts = enumerate(parser.parse_args().counts, 1)
    print_table(
        ["Axes", "Potentials", "Inside the band", "Worst potential", "Median error", "Warnings"],
        [row(dimension, count) for dimension, count in counts if count],
    )


if __name__ == "__main__":
    main()
