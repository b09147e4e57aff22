"""Warnings on how an iteration ended."""

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.result import StopReason

# Of the typical Q · w0. A face with less than this has no layer to speak of.
LAYER_SHARE = 0.3


def bound_reached(experiment: Experiment, potential: Array, bound: float) -> Notice | None:
    """For the scaled potential at the resolved nodes."""
    touching = np.abs(potential) >= bound * (1 - 1e-9)
    if not touching.any():
        return None
    bound *= experiment.scaling.potential
    return Notice(
        "bound_reached",
        f"The potential is cut off at the bound {bound:.4g} on {touching.sum()} of "
        f"{touching.size} nodes. Raise `potential_bound`"
        + (", or leave it out." if experiment.bound else ", and check wave_speed and the units."),
    )


def boundary_layer(experiment: Experiment, outcome: Outcome) -> Notice | None:
    """The paper's z has a jump there, and its error hardly shows in the flux."""
    grid = outcome.grid
    if grid.dimension == 1:
        return None
    power = (outcome.potential * experiment.model.initial_displacement.on_grid(grid.axes)) ** 2
    faces = [power.take(end, axis).mean() for axis in range(grid.dimension) for end in (0, -1)]
    if max(faces) <= LAYER_SHARE**2 * power.mean():
        return None
    return Notice(
        "boundary_layer",
        "The potential does not vanish on the boundary. The paper's methods are then inaccurate "
        "on the three or four nodes beside it, however fine the grid. Use method=auto.",
    )


def not_converged(reason: StopReason) -> Notice | None:
    causes = {
        "max_iterations": "The iteration was still moving when it had to stop. Raise "
        "`max_iterations`, or compare the last iterates to see how far they can be trusted.",
        "diverged": "The iteration diverged. Leave the settings to their defaults, and check "
        "wave_speed, the known fields and the units.",
    }
    message = causes.get(reason)
    return Notice("not_converged", message) if message else None
