"""The Carleman update for an unknown speed, against the growing window that `auto` uses.

With the speed c in place of the true C, z = ∂t(w − W) starts with ∂t z(0) = (c² − C²) Δw0. So

    c² ← c² − ∂t z(0) / Δw0

and the wave operator and the weight's travel times follow each iterate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates

from benchmarks.starts import FirstLevel
from benchmarks.table import print_table
from carleman_engine import Problem, simulate
from carleman_engine.carleman.low_pass import WhittakerSmoother
from carleman_engine.carleman.plan import plan_start
from carleman_engine.carleman.release import Release
from carleman_engine.numerics.grid import Grid, points_of

SHAPE = "x*(1-x) + y*(1-y)"
# A held rim sends a kink through the body. One that falls with it sends none.
RIMS = {"held": SHAPE, "falling": f"{SHAPE} - 2*t^2"}
LAPLACIAN, DURATION = -4.0, 2.2
LENS = "exp(-((x-0.55)^2 + (y-0.45)^2)/0.04)"
RATIOS = (0.2, 0.35, 0.5, 0.7, 1.1, 1.4, 2, 3, 5)
"""Of the speed in the lens to that around it."""
CELLS, ITERATIONS = 32, 15
LARGEST_CHANGE = 1.2
"""Of the speed in one iteration."""


@dataclass(frozen=True, eq=False)
class Speed:
    grid: Grid
    values: np.ndarray

    def at(self, points):
        places = np.moveaxis(points / self.grid.spacing, -1, 0)
        return map_coordinates(self.values, places, order=1, mode="nearest")

    def on_grid(self, axes):
        return self.at(points_of(axes))


def carleman_speeds(experiment, grid):
    """Each iterate, with its misfit."""
    speed, zero = np.ones(grid.shape), np.zeros(grid.shape)
    for _ in range(ITERATIONS + 1):
        model = replace(experiment.model, speed=Speed(grid, speed))
        current = replace(experiment, model=model).with_settings(cells=CELLS)
        release = Release(current, plan_start(current), lambda: None)
        comparison = release.fit.compare(zero)
        yield comparison.misfit, speed
        release.use_potential(zero)
        *_, velocity = release.initial_velocities(zero, comparison)
        squares = speed**2 - np.pad(velocity, 1, "reflect", reflect_type="odd") / LAPLACIAN
        squares = WhittakerSmoother(release.plan, release.fit.smoothing).apply(squares)
        speed = np.sqrt(squares.clip((speed / LARGEST_CHANGE) ** 2, (speed * LARGEST_CHANGE) ** 2))


def membrane(rim):
    return Problem(
        domain=[[0, 1], [0, 1]],
        unknown="wave_speed",
        initial_displacement=SHAPE,
        boundary_value=RIMS[rim],
    )


def row(rim, ratio):
    problem = membrane(rim)
    truth, grid = f"{ratio}^{LENS}", Grid.even((1.0, 1.0), CELLS)
    level = FirstLevel(problem, simulate(problem, truth, DURATION, cells=301), truth)
    best = min(carleman_speeds(level.experiment, grid), key=lambda iterate: iterate[0])[1]
    start = level.carried(best, grid)
    fields = (
        start,
        level.from_field(start),
        level.from_field(level.reference),
        level.from_growing_window(),
    )
    return [rim, ratio, *(f"{level.error(field):.2g}" for field in fields)]


def main():
    starts = ["Least squares from it", "From the constant", "From the growing window"]
    print_table(
        ["Rim", "Ratio of speeds", "Carleman update", *starts],
        (row(rim, ratio) for rim in RIMS for ratio in RATIOS),
    )


if __name__ == "__main__":
    main()
