"""Seeded problems of each kind, with records from `simulate`, whose grids no inversion shares."""

from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import accuracy, band, faults, problems
from carleman_engine import Problem, reconstruct, simulate


class Case(NamedTuple):
    problem: Problem
    record: object
    truth: str
    baseline: float = 0.0
    """The error is relative to the truth's distance from this."""

    def solve(self):
        return reconstruct(self.problem, self.record)

    def error(self, result):
        """Between the nodes too, unless the body is curved."""
        if np.isfinite(result.recovered).all():
            return problems.relative_error(result.recovered, result.axes, self.truth, self.baseline)
        return problems.judge(result, self.truth, self.baseline)[1]


def release(dimension, truth, duration=None, *, noise=0.0, seed=0, **keys):
    problem = problems.unit_problem(dimension, **keys)
    duration = duration or problems.DURATIONS[dimension]
    return Case(problem, simulate(problem, truth, duration, noise=noise, seed=seed), truth)


def jumps(seed):
    """A smooth potential with one to three jumps, and a noise of 0.2% of each sample."""
    random = np.random.default_rng([5, seed])
    if seed % 2:
        truth = problems.random_smooth_potential(random, 1)
    else:
        truth = "{:.3f}*sin({:.3f}*x+{:.3f})".format(*random.uniform([0.5, 2, 0], [1.5, 7, 6]))
    for place in random.uniform(0.1, 0.9, random.integers(1, 4)):
        height = random.choice([-1, 1]) * random.uniform(0.4, 1.5)
        truth += f"+({height:.3f})*heaviside(x-{place:.4f})"
    return release(1, truth, (1.3, 2.0, 2.5)[seed % 3], noise=0.004, seed=seed)


def crossing(shape, truth, duration):
    """A clean record of a release whose shape crosses zero."""
    return release(1, truth, duration, initial_displacement=shape, potential_bound=3)


def drawn(kind, seed):
    """One of the bodies on which the band is measured."""
    draw = band.KINDS[kind][0](np.random.default_rng(seed))
    record = simulate(draw.problem, draw.truth, draw.duration, seed=seed, **draw.noise)
    return Case(draw.problem, record, draw.truth, draw.baseline)


def faulty(dimension, seed):
    truth, _, _, (problem, record) = faults.draw(dimension, seed)
    return Case(problem, record, truth)


def sweep(truth, **keys):
    problem = Problem(domain=[[0, 1]], **keys)
    record = simulate(problem, truth, frequencies=(0.02, 12), noise_floor=1e-3)
    return Case(problem, record, truth)


def point_sources():
    """Two pulses into a membrane at rest, with sensors all around."""
    truth, along = "1+0.25*exp(-((x-0.6)^2+(y-0.4)^2)/0.04)", np.arange(1, 10) / 10
    signal = "-(t-0.4)/0.1*exp(-((t-0.4)/0.1)^2)"
    problem = Problem(
        domain=[[0, 1]] * 2,
        unknown="wave_speed",
        sensors=[point for side in (0, 1) for s in along for point in ([side, s], [s, side])],
        experiments=[{"pulses": [{"at": at, "signal": signal}]} for at in ([0.2, 0.3], [0.8, 0.7])],
    )
    records = simulate(problem, truth, 2.2, samples=177, noise_floor=0.002, cells=211)
    return Case(problem, records, truth, baseline=1.0)


CASES = {
    "1d-sine": partial(release, 1, "sin(2*pi*x)"),
    "1d-strong": partial(release, 1, "200*sin(pi*x)^2"),
    "1d-step": partial(release, 1, "heaviside(x-0.4)"),
    "1d-noisy": partial(release, 1, "sin(pi*x)", noise=0.1),
    **{f"1d-jumps-{seed}": partial(jumps, seed) for seed in (9, 16, 22, 24, 30)},
    "1d-crossing-line": partial(crossing, "x-0.37", "1+x-2*x^2", 2.2),
    "1d-crossing-cosine": partial(crossing, "cos(pi*x)", "sin(2*pi*x)", 1.3),
    "1d-crossing-twice": partial(crossing, "0.3+sin(2*pi*x)", "2*exp(-(x-0.6)^2/0.03)", 1.6),
    "2d-tilt": partial(release, 2, "1+x*y-2*y", potential_bound=2),
    "2d-ramp": partial(release, 2, "0.5+x*y", potential_bound=2),
    "2d-bump": partial(release, 2, accuracy.BUMP),
    "2d-noisy": partial(release, 2, accuracy.BUMP, noise=0.05),
    "2d-inclusion": partial(release, 2, "(x-0.4)^2+(y-0.55)^2<0.05", noise=0.004),
    "3d-tilt": partial(release, 3, "1+x*sin(pi*y)-z"),
    **{f"echo-{seed}": partial(drawn, "section", seed) for seed in (0, 2, 4)},
    "sweep-horn": partial(sweep, "exp(1.6*x)", unknown="section", measured="reflection"),
    "sweep-steps": partial(
        sweep,
        "50+25*heaviside(x-0.303)-40*heaviside(x-0.617)",
        unknown="impedance",
        impedance=50,
        measured="reflection",
    ),
    **{f"faults-1d-{seed}": partial(faulty, 1, seed) for seed in range(4)},
    "faults-2d": partial(faulty, 2, 0),
    "speed-1d": partial(drawn, "speed-1d", 0),
    "speed-2d": partial(drawn, "speed-2d", 0),
    "point-sources": point_sources,
    "curved-body": partial(drawn, "disc", 0),
}
