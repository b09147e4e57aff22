"""The settings that a user leaves out, for the paper's methods and for the start of `auto`."""

import math
from typing import Literal

from carleman_engine.carleman.geometry import Geometry
from carleman_engine.carleman.plan_checks import (
    LARGEST_SINGLE_SOLVE,
    is_dispersion_free,
    largest_cfl,
)
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.carleman.system.memory import solver_bytes
from carleman_engine.carleman.system.minimiser import SolverName
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.grid import Grid

WEAK_POTENTIAL = 10.0
"""Up to this size, the wave operator does as well without the potential."""
# The paper's own grids get the paper's solver. On finer ones its fill makes it many times slower.
_MOST_LU_UNKNOWNS = 20_000
# What a laptop can spare for a banded factor.
_LARGEST_BAND_BYTES = 2 * 10**9


class PaperDefaults:
    """The paper's table, carried over to other grids and boxes."""

    fill: Literal["zero", "interpolate"] = "zero"
    max_iterations = 30

    def grid(self, experiment: Experiment) -> Grid:
        sides = experiment.model.sides
        return Grid.even(sides, {1: 100, 2: 48, 3: 24}[len(sides)])

    def cfl(self, grid: Grid, geometry: Geometry) -> float:
        return 0.5 if grid.dimension > 1 else 1.0 if geometry.is_plain else 0.9

    def s(self, grid: Grid, cfl: float, geometry: Geometry, farthest: float) -> float:
        if grid.dimension > 1:
            return min(3.0, _rounded(10.2 / farthest**2))
        # The paper's s = 100 and s = 10, with sh held on coarser grids and sφ for a farther x0.
        (cells,) = grid.cells
        s = min(100.0, cells) if is_dispersion_free(grid, cfl, geometry) else min(10.0, cells / 9)
        return _rounded(s * min(1.0, 1.3 / farthest) ** 2)

    def solver(self, lattice: Lattice) -> SolverName:
        if lattice.grid.dimension > 1:
            return "cg"
        if lattice.unknowns <= _MOST_LU_UNKNOWNS:
            return "lu"
        band_bytes = solver_bytes(lattice, "cholesky", staged=True, systems=1)
        return "cholesky" if band_bytes <= _LARGEST_BAND_BYTES else "cg"

    def progressive(self, solver: SolverName, weight: Weight) -> bool:
        return solver != "cg" or _needs_stages(solver, weight)

    def refinement(self, experiment: Experiment) -> int:
        return 1

    def step_tolerance(self, experiment: Experiment) -> float:
        return 1e-5


class StartDefaults:
    fill: Literal["zero", "interpolate"] = "interpolate"
    max_iterations = 60

    def grid(self, experiment: Experiment) -> Grid:
        """Least squares needs little from the start unless the potential is strong."""
        sides = experiment.model.sides
        cells = {1: 64, 2: 16 if _is_weak(experiment) else 32, 3: 16}
        return Grid.even(sides, cells[len(sides)])

    def cfl(self, grid: Grid, geometry: Geometry) -> float:
        is_exact = grid.dimension == 1 and geometry.is_plain
        return 1.0 if is_exact else math.floor(95 * largest_cfl(grid)) / 100

    def s(self, grid: Grid, cfl: float, geometry: Geometry, farthest: float) -> float:
        if grid.dimension == 1:
            spread = 20.0 if is_dispersion_free(grid, cfl, geometry) else 10.2
            return _rounded(spread / farthest**2)
        # From a centre in a hole, the first limit alone would make the weight steep across a cell.
        return _rounded(min(10.2 / farthest**2, 9.0 / farthest))

    def solver(self, lattice: Lattice) -> SolverName:
        return "cholesky" if lattice.grid.dimension == 1 else "cg"

    def progressive(self, solver: SolverName, weight: Weight) -> bool:
        return _needs_stages(solver, weight)

    def refinement(self, experiment: Experiment) -> int:
        """A strong potential magnifies the forward solver's error, so that has to be smaller."""
        factors = {1: 6, 2: 2, 3: 2} if _is_weak(experiment) else {1: 24, 2: 4, 3: 3}
        return factors[experiment.model.dimension]

    def step_tolerance(self, experiment: Experiment) -> float:
        return 2e-2 if _is_weak(experiment) else 1e-4


Defaults = PaperDefaults | StartDefaults


def _is_weak(experiment: Experiment) -> bool:
    return experiment.bound is not None and experiment.bound <= WEAK_POTENTIAL


def _needs_stages(solver: SolverName, weight: Weight) -> bool:
    exponent = weight.s * weight.farthest**2
    return solver == "cg" and exponent > LARGEST_SINGLE_SOLVE


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
