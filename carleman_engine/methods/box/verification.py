"""The flux of a finished outcome, for the last check."""

from collections.abc import Callable

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.methods.box.levels import BUDGETS
from carleman_engine.numerics.grid import Grid, resample
from carleman_engine.waves.extrapolation import Extrapolated, ExtrapolatedSolver
from carleman_engine.waves.model import Ceiling, Medium


def accurate_flux(
    experiment: Experiment, outcome: Outcome, tick: Callable[[], None]
) -> Extrapolated:
    """The flux of the outcome's potential, from a finer solver than the one that found it."""
    if outcome.prediction is not None:
        return outcome.prediction
    model, budget = experiment.model, BUDGETS[experiment.model.dimension]
    enough = Grid.even(model.sides, budget.accurate_cells / 2).cells
    grid = Grid(
        model.sides,
        tuple(
            max(least, min(cells, budget.most_wave_cells))
            for least, cells in zip(enough, outcome.grid.cells, strict=True)
        ),
    )
    # Splines overshoot, so the time step allows for more than the nodes show.
    largest = 1.5 * float(np.abs(outcome.potential).max())
    solver = ExtrapolatedSolver(model, experiment.record, grid, Ceiling(largest), tick)
    return solver.solve(lambda grid: Medium(resample(outcome.potential, outcome.grid, grid)))
