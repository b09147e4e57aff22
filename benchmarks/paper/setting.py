"""The paper's problems, its data and its settings."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.paper.theta import theta_record
from benchmarks.problems import DURATIONS, unit_problem
from carleman_engine import Result, reconstruct, simulate
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.problem.fields import make_field
from carleman_engine.progress import Iterate

SINE = "sin(2*pi*x)"
ARCH = "sin(pi*x)"
RAMP = "-x"
STEP = "heaviside(x-0.5)"
CHIRP = "sin(x/(1-x+1e-12))"
SINES = "sin(2*pi*x)*sin(2*pi*y)"
BUMP = "exp(-30*((x-0.4)^2+(y-0.6)^2))"
DISC = "heaviside(0.25^2-(x-0.5)^2-(y-0.5)^2)"
NAMES = {
    SINE: "sin 2πx",
    RAMP: "−x",
    STEP: "step",
    CHIRP: "sin(x/(1−x))",
    SINES: "sin 2πx sin 2πy",
    BUMP: "bump",
    DISC: "disc",
}

CFL_ONE = {"cells": 100, "cfl": 1.0, "s": 100}
# The paper holds τ = 0.01, so its h grows as the CFL number falls.
CFL_BELOW_ONE = {"cells": 90, "cfl": 0.9, "s": 10}
# The same minimiser as LU, and quicker, for the experiments that take many runs.
BANDED = {"solver": "cholesky"}
_SCORED_CELLS = {1: 2000, 2: 256, 3: 64}


@dataclass(frozen=True)
class Run:
    truth: str
    result: Result
    iterates: list[Iterate]

    @property
    def error(self):
        return relative_error(self.result, self.truth)

    @property
    def errors(self):
        return [relative_error(iterate, self.truth) for iterate in self.iterates]

    @property
    def warnings(self):
        return {notice.code for notice in self.result.warnings}

    @property
    def ending(self):
        return {
            "Iterations": self.result.iterations,
            "Stop": f"`{self.result.stop_reason}`",
            "Warnings": ", ".join(f"`{code}`" for code in sorted(self.warnings)) or "none",
        }


def box_problem(dimension, **keys):
    return unit_problem(dimension, **{"potential_bound": 3 if dimension == 1 else 2} | keys)


@cache
def record(truth, dimension=1, noise=0.0, seed=0, **keys):
    """In 1D from the paper's implicit scheme on 4000 cells, in 2D from a grid of 601²."""
    problem = box_problem(dimension, **keys)
    if dimension == 1:
        return theta_record(problem, truth, DURATIONS[1], noise, seed)
    return simulate(problem, truth, DURATIONS[dimension], noise=noise, seed=seed)


def solve(truth, settings=None, *, dimension=1, noise=0.0, seed=0, measurement=None, **keys):
    problem = box_problem(dimension, **keys).with_settings(**{"method": "paper"} | (settings or {}))
    iterates = []
    result = reconstruct(
        problem,
        measurement or record(truth, dimension, noise, seed, **keys),
        lambda progress: progress.iterate and iterates.append(progress.iterate),
    )
    return Run(truth, result, iterates)


def exact(truth, axes):
    return make_field(truth, [[0, 1]] * len(axes), "/potential").on_grid(axes)


def relative_error(found, truth, where=None):
    """In L2, on a fine grid. `found` is a result or an iterate; `where` picks points from x."""
    sides = (1.0,) * len(found.axes)
    fine = Grid.even(sides, _SCORED_CELLS[len(sides)])
    values = resample(found.potential, Grid(sides, tuple(len(x) - 1 for x in found.axes)), fine)
    wanted = exact(truth, fine.axes)
    scored = slice(None) if where is None else where(fine.axes[0])
    return float(np.linalg.norm((values - wanted)[scored]) / np.linalg.norm(wanted[scored]))
