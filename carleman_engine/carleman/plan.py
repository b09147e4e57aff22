"""Every choice of a Carleman iteration, made before any work."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from carleman_engine.carleman import plan_checks
from carleman_engine.carleman.centre import BETA, centres, choose_centre, given_centre
from carleman_engine.carleman.coverage import Coverage
from carleman_engine.carleman.defaults import Defaults, PaperDefaults, StartDefaults
from carleman_engine.carleman.displacement import min_displacement
from carleman_engine.carleman.geometry import Geometry
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.carleman.system.memory import solver_bytes
from carleman_engine.carleman.system.minimiser import SolverName, allows_single
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.body import CURVED
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.forcing import KEPT_BYTES
from carleman_engine.waves.model import Ceiling

# The cubic interpolation in time needs as many.
FEWEST_STEPS = 4

Value = TypeVar("Value")


@dataclass(frozen=True)
class CarlemanPlan:
    """In scaled units. The method `auto` stands for the start of that method."""

    method: Literal["auto", "paper", "paper_proven"]
    lattice: Lattice
    cfl: float
    coverage: Coverage
    weights: tuple[Weight, ...]
    """Two if the halves of the body are solved apart."""
    penalty: bool
    progressive: bool
    solver: SolverName
    refinement: int
    """Of the forward solver's grid."""
    max_iterations: int
    step_tolerance: float
    misfit_tolerance: float
    smoothing: float | None
    """None is chosen from the record when the iteration begins."""
    min_displacement: float
    fill: Literal["zero", "interpolate"]
    has_moving_source: bool
    warnings: tuple[Notice, ...]

    @property
    def grid(self) -> Grid:
        return self.lattice.grid

    @property
    def is_start(self) -> bool:
        return self.method == "auto"

    @property
    def largest_bound(self) -> float:
        """The strongest potential worth trying: one whose waves have three cells to a period."""
        return 4 / max(self.grid.spacing) ** 2

    @property
    def forward_steps(self) -> int:
        if self.refinement == 1:
            return self.lattice.steps
        fine = self.grid.refined(self.refinement)
        fastest = float(np.max(self.lattice.geometry.speed_on(fine)))
        longest = Ceiling(self.largest_bound, fastest).time_step(fine)
        return math.ceil(self.lattice.steps * self.lattice.time_step / longest)

    @property
    def memory_bytes(self) -> int:
        """The peak beyond what the interpreter and the record hold."""
        lattice, fine = self.lattice, self.grid.refined(self.refinement)
        sensors = sum(len(face.columns) for face in self.coverage.faces.values())
        is_curved = CURVED in self.coverage.faces
        flat = range(2 * self.grid.dimension) if is_curved else self.coverage.faces
        observed = sum(lattice.nodes // lattice.interior_shape[f // 2] for f in flat)
        doubles = 10 * fine.size + 12 * sensors * self.forward_steps + 6 * observed * lattice.steps
        if self.has_moving_source:
            doubles += min(fine.size * self.forward_steps, KEPT_BYTES // 8)
        if self.method != "paper":  # These keep ∂t w at every level.
            doubles += 7 * self.grid.size * lattice.steps
        single = all(allows_single(weight, self.progressive) for weight in self.weights)
        systems = len(self.weights)
        return 8 * doubles + solver_bytes(
            lattice, self.solver, self.progressive, systems, single=single
        )

    def settings(self, experiment: Experiment) -> dict[str, Any]:
        """As the user would give them to repeat the run."""
        weight, given = self.weights[0], experiment.settings
        return {
            "method": self.method,
            "cells": list(self.grid.cells),
            "cfl": self.cfl,
            "s": weight.s,
            "beta": weight.beta,
            "x0": list(weight.x0),
            "penalty": self.penalty,
            "progressive": self.progressive,
            "solver": self.solver,
            "max_iterations": self.max_iterations,
            "step_tolerance": self.step_tolerance,
            "misfit_tolerance": self.misfit_tolerance,
            "smoothing": "auto" if self.smoothing is None else given.smoothing,
            "min_displacement": self.min_displacement,
            "fill": self.fill,
        }


def plan_paper(experiment: Experiment) -> CarlemanPlan:
    """Algorithm 4, or Algorithm 3 if the settings ask for `paper_proven`."""
    is_proven = experiment.settings.method == "paper_proven"
    return _plan(experiment, "paper_proven" if is_proven else "paper", PaperDefaults())


def plan_start(experiment: Experiment) -> CarlemanPlan:
    """A cheap iteration that comes near enough to the potential for least squares to finish."""
    return _plan(experiment, "auto", StartDefaults())


def _plan(
    experiment: Experiment,
    method: Literal["auto", "paper", "paper_proven"],
    defaults: Defaults,
) -> CarlemanPlan:
    given, geometry = experiment.settings, Geometry.of(experiment.model)
    coverage = Coverage(experiment.record, geometry)
    grid = experiment.wanted_grid or defaults.grid(experiment)
    cfl = given.cfl or defaults.cfl(grid, geometry)
    plan_checks.check_cfl(cfl, grid)

    x0 = given_centre(experiment) or choose_centre(coverage, experiment.duration)
    plan_checks.check_centre(x0, geometry)
    beta, farthest = given.beta or BETA, geometry.farthest(x0)
    weight = Weight(x0, beta, given.s or defaults.s(grid, cfl, geometry, farthest), geometry)

    # Later samples are cut off, so a long record costs no more than one just long enough.
    duration = min(experiment.duration, farthest / beta)
    fastest = float(np.max(geometry.speed_on(grid)))
    time_step = min(cfl * min(grid.spacing) / fastest, duration / FEWEST_STEPS)
    lattice = Lattice(grid, time_step, math.floor(duration / time_step + 1e-9), geometry)

    solver = defaults.solver(lattice) if given.solver == "auto" else given.solver
    progressive = _or(given.progressive, defaults.progressive(solver, weight))
    plan_checks.check_weight_range(weight, grid, solver, progressive)
    least_displacement = min_displacement(experiment)
    if method != "auto":
        plan_checks.check_displacement(experiment, least_displacement)
    width, penalty = given.smoothing, _or(given.penalty, True)
    return CarlemanPlan(
        method=method,
        lattice=lattice,
        cfl=cfl,
        coverage=coverage,
        weights=tuple(replace(weight, x0=centre) for centre in centres(coverage, x0)),
        penalty=penalty,
        progressive=progressive,
        solver=solver,
        refinement=defaults.refinement(experiment),
        max_iterations=given.max_iterations or defaults.max_iterations,
        step_tolerance=_or(given.step_tolerance, defaults.step_tolerance(experiment)),
        misfit_tolerance=given.misfit_tolerance or 0.0,
        smoothing=None if width is None or width == "auto" else width / experiment.scaling.time,
        min_displacement=least_displacement,
        fill=given.fill or defaults.fill,
        has_moving_source=experiment.model.source.depends_on_time,
        warnings=() if method == "auto" else plan_checks.grid_warnings(weight, grid, cfl, penalty),
    )


def _or(given: Value | None, default: Value) -> Value:
    return default if given is None else given
