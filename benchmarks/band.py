"""How often the 95% band holds the truth, over seeded random bodies of each kind."""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import Problem, reconstruct, simulate


class Draw(NamedTuple):
    problem: Problem
    truth: str
    duration: float
    noise: dict
    baseline: float = 0.0
    """The error is relative to the truth's distance from this."""


def release(random, dimension):
    """The paper's experiment. The noise is 0.5% to 5% of each sample."""
    potential = problems.random_smooth_potential(random, dimension)
    problem, noise = problems.unit_problem(dimension), random.uniform(0.01, 0.1)
    return Draw(problem, potential, problems.DURATIONS[dimension], {"noise": noise})


def section(random):
    """An echo in a duct. Half are smooth, a quarter are stepped, and a quarter are both."""
    kind, width = random.uniform(), random.uniform(0.025, 0.06)
    parts = ["0"]
    if kind < 0.75:
        smooth = f"0.4*({problems.random_smooth_potential(random, 1)})"
        # Half of these meet the port's line without a step.
        start = problems.true_values(smooth, [np.array([0.0, 1.0])])[0] * random.integers(2)
        parts.append(f"{smooth}-({start})")
    if kind > 0.5:
        places = random.uniform(0.08, 0.92, random.integers(1, 5))
        parts += [f"({random.normal(0, 0.4):.4f})*heaviside(x-{at:.4f})" for at in places]
    problem = Problem(
        domain=[[0, 1]],
        unknown="section",
        boundaries={"x_low": "port", "x_high": str(random.choice(["fixed", "free", "absorbing"]))},
        incident={"x_low": f"exp(-((t-{4 * width})/{width})^2)"},
        measured="value",
        sensors=[[0]],
    )
    noise = {"noise_floor": 0.001 * 20 ** random.uniform()}
    return Draw(problem, f"exp({'+'.join(parts)})", random.uniform(2.4, 3.5), noise)


def disc(random):
    """A round membrane with 48 sensors on its rim, and a noise of 0.1% to 1% of the peak."""
    angles = 2 * np.pi * (np.arange(48) + random.uniform()) / 48
    problem = Problem(
        domain=[[-0.5, 0.5]] * 2,
        inside="x^2+y^2<0.25",
        initial_displacement="3-4*(x^2+y^2)",
        sensors=(0.5 * np.column_stack([np.cos(angles), np.sin(angles)])).tolist(),
    )
    noise = {"noise_floor": 0.001 * 10 ** random.uniform()}
    return Draw(problem, problems.random_smooth_potential(random, 2), 1.4, noise)


def speed(random, dimension):
    """One release of a body whose speed varies by about 8%, with the same noise."""
    names = "xyz"[:dimension]
    problem = Problem(
        domain=[[0, 1]] * dimension,
        unknown="wave_speed",
        initial_displacement="+".join(f"{name}*(1-{name})" for name in names),
    )
    truth = f"exp(0.1*({problems.random_smooth_potential(random, dimension)}))"
    noise = {"noise_floor": 0.001 * 10 ** random.uniform()}
    return Draw(problem, truth, 1.3 * problems.DURATIONS[dimension], noise, baseline=1.0)


# How to draw one, and how many are drawn.
KINDS = {
    "potential-1d": (lambda random: release(random, 1), 100),
    "potential-2d": (lambda random: release(random, 2), 10),
    "potential-3d": (lambda random: release(random, 3), 5),
    "section": (section, 100),
    "disc": (disc, 10),
    "speed-1d": (lambda random: speed(random, 1), 10),
    "speed-2d": (lambda random: speed(random, 2), 10),
}


def trial(kind, seed):
    """The share of nodes inside the band, the error, and whether it was called a poor fit."""
    draw = KINDS[kind][0](np.random.default_rng([list(KINDS).index(kind) + 1, seed]))
    record = simulate(draw.problem, draw.truth, draw.duration, seed=seed, **draw.noise)
    result = reconstruct(draw.problem, record)
    return *problems.judge(result, draw.truth, draw.baseline), problems.is_given_up(result)


def row(kind, count):
    inside, errors, poor = np.array([trial(kind, seed) for seed in range(count)]).T
    shares = (inside.mean(), inside.min(), np.median(errors))
    return [kind, count, *(f"{share:.1%}" for share in shares), int(poor.sum())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--count", type=int)
    arguments = parser.parse_args()
    print_table(
        ["Kind", "Bodies", "Inside the band", "Worst body", "Median error", "`poor_fit`"],
        (row(kind, arguments.count or KINDS[kind][1]) for kind in arguments.kinds),
    )


if __name__ == "__main__":
    main()
