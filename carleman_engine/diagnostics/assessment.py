"""Warnings on how an iteration ended."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.result import StopReason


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


def not_converged(reason: StopReason) -> Notice | None:
    causes = {
        "max_iterations": "The iteration was still moving when it had to stop. Raise "
        "`max_iterations`, or compare the last iterates to see how far they can be trusted.",
        "diverged": "The iteration diverged. Leave the settings to their defaults, and check "
        "wave_speed, the known fields and the units.",
    }
    message = causes.get(reason)
    return Notice("not_converged", message) if message else None
